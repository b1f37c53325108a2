package hearth;

import java.io.OutputStream;
import java.net.URI;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.logging.log4j.Level;
import org.apache.logging.log4j.LogManager;
import org.apache.logging.log4j.core.LogEvent;
import org.apache.logging.log4j.core.LoggerContext;
import org.apache.logging.log4j.core.appender.AbstractAppender;
import org.apache.logging.log4j.core.config.Configurator;
import org.apache.logging.log4j.core.config.NullConfiguration;
import org.apache.logging.log4j.core.config.Property;
import org.apache.logging.log4j.core.util.Cancellable;

/**
 * Keeps the rehearsal out of the application's logs. The application's logging configuration is
 * first read at the hand-over, so it opens its files with the right folder and variables.
 */
class QuietLog extends AbstractAppender {
  private final List saidOnce = Collections.synchronizedList(new ArrayList());
  private final LoggerContext context;
  private final Object stderr;

  QuietLog() throws Exception {
    super("rehearsal", null, null, true, Property.EMPTY_ARRAY);
    // Inside the stream, as libraries hold on to the stream itself.
    stderr = Reflect.get(System.err, "out");
    Reflect.set(System.err, "out", OutputStream.nullOutputStream());
    ClassLoader loader = ClassLoader.getSystemClassLoader();
    URI defaults = loader.getResource("org/apache/spark/log4j2-defaults.properties").toURI();
    context = Configurator.initialize((String) null, loader, defaults);
    start();
    context.getRootLogger().addAppender(this);
  }

  public void append(LogEvent event) {
    if (event.getLevel().isMoreSpecificThan(Level.ERROR)) {
      Spare.tell("error " + event.getMessage().getFormattedMessage() + " " + event.getThrown());
    }
    // What a class says as it is initialised, it will not say again.
    for (StackTraceElement frame : new Throwable().getStackTrace()) {
      String method = frame.getMethodName();
      if (method.equals("<clinit>") || method.equals("findLocalInetAddress")) {
        saidOnce.add(event.toImmutable());
        return;
      }
    }
  }

  void endRehearsal() throws Exception {
    context.setConfiguration(new NullConfiguration());
    Reflect.set(System.err, "out", stderr);
    Object logging = Reflect.module("org.apache.spark.internal.Logging");
    Reflect.set(logging, "initialized", Boolean.FALSE);
    Reflect.set(logging, "defaultRootLevel", null);
  }

  /** Sets logging up as the executor's first line would. */
  void startApplication() throws Exception {
    context.setConfigLocation(null);
    Cancellable hook = (Cancellable) Reflect.get(context, "shutdownCallback");
    if (hook != null && !context.getConfiguration().isShutdownHookEnabled()) hook.cancel();
    Reflect.call(Reflect.module(Rehearsal.EXECUTOR), "initializeLogIfNecessary", Boolean.FALSE);
    for (Object each : saidOnce) {
      LogEvent event = (LogEvent) each;
      LogManager.getLogger(event.getLoggerName())
          .log(event.getLevel(), event.getMessage(), event.getThrown());
    }
  }
}
