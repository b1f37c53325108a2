package hearth;

import java.io.File;
import java.lang.invoke.SerializedLambda;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;

/**
 * Runs Spark's executor from its start to its stop against a mock driver, so that its classes are
 * loaded, initialised and linked. It has a thread of its own, which takes its thread-locals along.
 */
class Rehearsal extends Thread implements InvocationHandler {
  static final String EXECUTOR = "org.apache.spark.executor.CoarseGrainedExecutorBackend";
  static final String APPLICATION = "hearth-rehearsal";

  private static final String LOOPBACK = "127.0.0.1";
  private static final String[] SETTINGS = {
    "spark.master=spark://" + APPLICATION + ":1",
    "spark.app.id=" + APPLICATION,
    "spark.driver.host=" + LOOPBACK,
    "spark.driver.bindAddress=" + LOOPBACK,
    "spark.driver.port=0",
    "spark.executor.id=driver",
    // Other users of the host can reach its ports.
    "spark.authenticate=true",
    // The site's sinks must not hear of it.
    "spark.metrics.conf=/dev/null",
    "spark.metrics.staticSources.enabled=false",
    // These would stay, with this run's settings. So would what the first heartbeat sets up.
    "spark.network.sharedByteBufAllocators.enabled=false",
    "spark.executor.heartbeatInterval=1h",
    "spark.network.timeout=2h",
    // Or a small heap would fail here, and not in the executor, where Spark says why.
    "spark.testing.reservedMemory=0",
  };

  /** Most tasks hold closures of these classes, and the first one links all the others. */
  private static final String[] CLOSURE_OWNERS = {
    "org.apache.spark.SparkContext", "org.apache.spark.rdd.RDD"
  };

  public void run() {
    try {
      Properties properties = (Properties) System.getProperties().clone();
      Map variables = new HashMap(System.getenv());
      File scratch = new File(APPLICATION).getAbsoluteFile();
      useOwnSettings(scratch);
      Leftovers leftovers = new Leftovers();
      runExecutor();
      linkClosures();
      leftovers.remove(scratch);
      restoreSettings(properties, variables);
    } catch (Throwable error) {
      Spare.fail(error);
    }
  }

  private void useOwnSettings(File scratch) throws Exception {
    for (Object each : System.getProperties().stringPropertyNames()) {
      String key = (String) each;
      // The kind of encryption decides which classes an executor needs.
      boolean isKept =
          key.matches(
              "spark\\.(network\\.crypto\\.(enabled|cipher|authEngineVersion)|authenticate\\.enableSaslEncryption)");
      if (key.startsWith("spark.") && !isKept) System.clearProperty(key);
    }
    for (String setting : SETTINGS)
      System.setProperty(setting.split("=")[0], setting.split("=")[1]);
    String secret = UUID.randomUUID().toString();
    System.setProperty("spark.authenticate.secret", secret);
    OwnProcess.javaVariables().put("_SPARK_AUTH_SECRET", secret);
    OwnProcess.javaVariables().put("SPARK_EXECUTOR_DIRS", scratch.getPath());
  }

  /** Other properties stay: a library that sets one as it is initialised will not do so again. */
  private void restoreSettings(Properties properties, Map variables) throws Exception {
    for (Object each : System.getProperties().stringPropertyNames()) {
      if (((String) each).startsWith("spark.")) System.clearProperty((String) each);
    }
    for (Object each : properties.stringPropertyNames()) {
      String key = (String) each;
      if (key.startsWith("spark.")) System.setProperty(key, properties.getProperty(key));
    }
    for (String name : new String[] {"_SPARK_AUTH_SECRET", "SPARK_EXECUTOR_DIRS"}) {
      if (variables.containsKey(name)) OwnProcess.javaVariables().put(name, variables.get(name));
      else OwnProcess.javaVariables().remove(name);
    }
  }

  /** What the executor's main method does, without its exit. */
  private void runExecutor() throws Throwable {
    MockDriver driver = new MockDriver();
    String[] words = {
      "--driver-url",
      driver.url(),
      "--executor-id",
      "0",
      "--hostname",
      LOOPBACK,
      "--cores",
      "1",
      "--app-id",
      APPLICATION,
      "--resourceProfileId",
      "0"
    };
    Object executor = Reflect.module(EXECUTOR);
    Object arguments = Reflect.call(executor, "parseArguments", words, EXECUTOR);
    Class[] function = {Reflect.type("scala.Function4")};
    Object backendMaker = Proxy.newProxyInstance(function[0].getClassLoader(), function, this);
    Reflect.call(executor, "run", arguments, backendMaker);
    driver.stop();
  }

  public Object invoke(Object proxy, Method method, Object[] arguments) throws Exception {
    return Reflect.call(Reflect.module(EXECUTOR), "$anonfun$main$1", arguments);
  }

  private void linkClosures() throws Exception {
    for (String name : CLOSURE_OWNERS) {
      Class owner = Reflect.type(name);
      Method reader = owner.getDeclaredMethod("$deserializeLambda$", SerializedLambda.class);
      reader.setAccessible(true);
      try {
        reader.invoke(
            null,
            new SerializedLambda(owner, "", "", "()V", 6, "", "", "()V", "()V", new Object[0]));
      } catch (InvocationTargetException noSuchClosure) {
        // It was linked all the same.
      }
    }
  }
}
