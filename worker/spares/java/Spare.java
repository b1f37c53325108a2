package hearth;

import java.io.BufferedInputStream;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Properties;
import java.util.Set;

/**
 * A JVM that rehearses, waits, and then becomes one Spark executor. Its worker is at the other end
 * of descriptor 5. The spare says "ready" or "error ...", reads its orders as properties up to the
 * end of the input, and says "taken". Input that ends without orders ends the spare.
 *
 * <p>The build joins this folder's files into one, which Janino compiles. Janino knows neither
 * generics nor lambdas.
 */
public class Spare extends Thread implements Thread.UncaughtExceptionHandler {
  private static final int CHANNEL = 5;

  /** Those on which a spare has been compared with a cold executor. */
  private static final String CHECKED_JAVAS = "17|21|25";

  private static final long THREAD_PATIENCE_MS = 60000;

  /** A cold executor has these too, and they belong to no one run. */
  private static final String LASTING_THREADS =
      "process reaper.*|.*StatisticsDataReferenceCleaner|Attach Listener";

  private static final FileDescriptor channel = new FileDescriptor();
  private static final Properties orders = new Properties();

  /**
   * The arguments are this file, the class path, and blanks that make room for the command line.
   */
  public static void main(String[] arguments) throws Throwable {
    Reflect.set(channel, "fd", CHANNEL);
    Spare listener = new Spare();
    listener.start();
    String[] words = null;
    try {
      new File(arguments[0]).delete();
      demandCheckedJava();
      FileStamps files = new FileStamps(arguments[1]);
      QuietLog log = rehearse();
      tell("ready");
      listener.join();
      String changed = files.firstChangeIn(new FileStamps(arguments[1]));
      if (changed != null) throw new Refusal(changed + " has changed");
      words = takeOver();
      tell("taken");
      new FileOutputStream(channel).close();
      log.startApplication();
    } catch (Throwable error) {
      if (words != null) throw error;
      fail(error);
    }
    Thread.currentThread().setUncaughtExceptionHandler(listener);
    Reflect.call(Reflect.type(Rehearsal.EXECUTOR), "main", new Object[] {words});
  }

  /** Listens from the start, so that a spare ends with its worker in mid-rehearsal too. */
  public void run() {
    try {
      orders.load(new BufferedInputStream(new FileInputStream(channel)));
    } catch (IOException workerHasGone) {
      orders.clear();
    }
    if (!orders.containsKey("complete")) System.exit(1);
  }

  /** Reports what the executor's main method threw, without the wrappers of reflection. */
  public void uncaughtException(Thread thread, Throwable error) {
    thread.getThreadGroup().uncaughtException(thread, unwrapped(error));
  }

  static synchronized void tell(String line) {
    try {
      new FileOutputStream(channel).write((line.replace('\n', ' ') + "\n").getBytes("UTF-8"));
    } catch (IOException workerHasGone) {
      // The listener sees that too.
    }
  }

  static void fail(Throwable error) {
    Throwable cause = error;
    while (cause.getCause() != null) cause = cause.getCause();
    boolean isPlain = cause instanceof Refusal;
    tell(
        "error "
            + (isPlain
                ? cause.getMessage()
                : cause + " at " + Arrays.toString(cause.getStackTrace())));
    System.exit(1);
  }

  private static void demandCheckedJava() {
    String version = System.getProperty("java.specification.version");
    String name = System.getProperty("java.vm.name");
    if (version.matches(CHECKED_JAVAS) && name.endsWith("64-Bit Server VM")) return;
    throw new Refusal("spares are not made for Java " + version + " (" + name + ")");
  }

  private static QuietLog rehearse() throws Exception {
    Set before = new HashSet(Thread.getAllStackTraces().keySet());
    // A trial, as it is better to fail now than at the hand-over.
    OwnProcess.learnFolder();
    OwnProcess.setSettings(new ArrayList());
    QuietLog log = new QuietLog();
    Rehearsal rehearsal = new Rehearsal();
    rehearsal.start();
    rehearsal.join();
    awaitThreads(before);
    log.endRehearsal();
    // Gives the heap back to the system.
    System.gc();
    return log;
  }

  private static void awaitThreads(Set before) throws Exception {
    for (Object each : Thread.getAllStackTraces().keySet()) {
      Thread thread = (Thread) each;
      if (before.contains(thread) || thread.getName().matches(LASTING_THREADS)) continue;
      thread.join(THREAD_PATIENCE_MS);
      if (thread.isAlive()) throw new Refusal("the thread " + thread.getName() + " stays");
    }
  }

  /** Returns the executor's arguments. */
  private static String[] takeOver() throws Exception {
    OwnProcess.setVariable("PWD", OwnProcess.learnFolder());
    for (Object each : orders.keySet()) {
      String key = (String) each;
      String value = orders.getProperty(key);
      if (key.startsWith("variable.")) OwnProcess.setVariable(key.substring(9), value);
    }
    String[] command = orders.getProperty("command").split("\0", -1);
    OwnProcess.setCommandLine(command);
    int main = Arrays.asList(command).lastIndexOf(Rehearsal.EXECUTOR);
    OwnProcess.setSettings(Arrays.asList(command).subList(0, main));
    System.setProperty(
        "sun.java.command", String.join(" ", Arrays.asList(command).subList(main, command.length)));
    System.err.write(orders.getProperty("stderr").getBytes("UTF-8"));
    orders.clear();
    return (String[]) Arrays.copyOfRange(command, main + 1, command.length);
  }

  private static Throwable unwrapped(Throwable error) {
    return error instanceof InvocationTargetException ? unwrapped(error.getCause()) : error;
  }
}

/** A reason to start cold that needs no stack trace. */
class Refusal extends RuntimeException {
  Refusal(String reason) {
    super(reason);
  }
}
