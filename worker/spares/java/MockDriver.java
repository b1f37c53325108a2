package hearth;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.Properties;
import scala.runtime.AbstractPartialFunction;

/**
 * The least of a driver that gets an executor through a few tasks: Spark's own block and RPC
 * services, and a scheduler that only answers. A SparkContext would leave a driver's state behind.
 */
class MockDriver implements InvocationHandler {
  private static final String SPARK = "org.apache.spark.";
  private static final String MESSAGES = SPARK + "scheduler.cluster.CoarseGrainedClusterMessages$";
  private static final String SCHEDULER = "CoarseGrainedScheduler";
  private static final int TASK_COUNT = 5;

  private final Object conf;
  private final Object env;
  private final Object rpcEnv;
  private final ByteBuffer[] tasks = new ByteBuffer[TASK_COUNT];
  private Object executor;
  volatile int finishedCount = 0;

  /** Its settings are the system properties. */
  MockDriver() throws Throwable {
    conf = Reflect.type(SPARK + "SparkConf").getConstructor().newInstance();
    Object envs = Reflect.module(SPARK + "SparkEnv");
    Object bus = Reflect.make(SPARK + "scheduler.LiveListenerBus", conf);
    Object none = Reflect.module("scala.None");
    env = Reflect.call(envs, "createDriverEnv", conf, false, bus, 1, none);
    Reflect.call(envs, "set", env);
    // From Spark 4 a SparkContext does these, and the second has two forms.
    callIfPresent("initializeShuffleManager", new Class[0], new Object[0]);
    callIfPresent("initializeMemoryManager", new Class[] {int.class}, new Object[] {1});
    callIfPresent(
        "initializeMemoryManager", new Class[] {int.class, boolean.class}, new Object[] {1, false});
    System.setProperty(
        "spark.driver.port", (String) Reflect.call(conf, "get", "spark.driver.port"));
    Reflect.call(part("blockManager", "storage.BlockManager"), "initialize", Rehearsal.APPLICATION);
    for (int id = 0; id < TASK_COUNT; id++) tasks[id] = task(id);
    rpcEnv = part("rpcEnv", "rpc.RpcEnv");
    Class[] endpoint = {Reflect.type(SPARK + "rpc.RpcEndpoint")};
    for (String name : new String[] {SCHEDULER, "HeartbeatReceiver"}) {
      Object proxy = Proxy.newProxyInstance(endpoint[0].getClassLoader(), endpoint, this);
      Reflect.call(rpcEnv, "setupEndpoint", name, proxy);
    }
  }

  String url() throws Exception {
    return "spark://" + SCHEDULER + "@" + Reflect.call(Reflect.call(rpcEnv, "address"), "hostPort");
  }

  void stop() throws Throwable {
    Reflect.method(env, "stop", void.class).invokeWithArguments(new Object[0]);
    if (finishedCount < TASK_COUNT) throw new Refusal("a task has failed");
  }

  public Object invoke(Object endpoint, Method method, Object[] arguments) {
    String name = method.getName();
    if (name.equals("hashCode")) return Integer.valueOf(System.identityHashCode(endpoint));
    if (name.equals("equals")) return Boolean.valueOf(endpoint == arguments[0]);
    if (name.equals("toString")) return SCHEDULER;
    if (name.equals("receive")) return new Receiver(this, null);
    if (name.equals("receiveAndReply")) return new Receiver(this, arguments[0]);
    if (name.equals("onError")) Spare.fail((Throwable) arguments[0]);
    return null;
  }

  void receive(Object message, Object caller) throws Exception {
    String kind = message.getClass().getName().replace(MESSAGES, "");
    if (kind.equals("RetrieveSparkAppConfig")) {
      Object settings =
          Reflect.call(
              Reflect.module("scala.Predef"), "wrapRefArray", Reflect.call(conf, "getAll"));
      Object profiles = Reflect.module(SPARK + "resource.ResourceProfile");
      Object profile = Reflect.call(profiles, "getOrCreateDefaultProfile", conf);
      Object list = Reflect.call(settings, "toList");
      Reflect.call(caller, "reply", Reflect.make(MESSAGES + "SparkAppConfig", list, profile));
    } else if (kind.equals("RegisterExecutor")) {
      executor = Reflect.call(message, "executorRef");
      Reflect.call(caller, "reply", Boolean.TRUE);
    } else if (kind.equals("LaunchedExecutor")) {
      launchNext();
    } else if (kind.equals("StatusUpdate")) {
      String state = Reflect.call(message, "state").toString();
      if (state.equals("FINISHED")) finishedCount++;
      if (state.equals("FINISHED") && finishedCount < TASK_COUNT) launchNext();
      else if (!state.equals("RUNNING")) send(Reflect.module(MESSAGES + "StopExecutor"));
    }
  }

  private void launchNext() throws Exception {
    Object buffer = Reflect.make(SPARK + "util.SerializableBuffer", tasks[finishedCount]);
    send(Reflect.make(MESSAGES + "LaunchTask", buffer));
  }

  private void send(Object message) throws Exception {
    Reflect.call(executor, "send", message);
  }

  /** A task over an empty collection, whose code comes by broadcast as a real one's does. */
  private ByteBuffer task(int id) throws Throwable {
    Object anything = Reflect.call(Reflect.module("scala.reflect.ClassTag"), "Any");
    // Its constructor needs a SparkContext.
    Object rdd = Reflect.UNSAFE.allocateInstance(Reflect.type(SPARK + "rdd.ParallelCollectionRDD"));
    Reflect.set(
        rdd, "storageLevel", Reflect.call(Reflect.module(SPARK + "storage.StorageLevel"), "NONE"));
    Reflect.set(rdd, "checkpointData", Reflect.module("scala.None"));
    // The executor cannot load this file's classes, so the function is one of Scala's own.
    Object isMember = Reflect.module("scala.collection.immutable.Set$EmptySet");
    Object function =
        Reflect.method(
                Reflect.module("scala.Function"),
                "untupled",
                scala.Function2.class,
                scala.Function1.class)
            .invokeWithArguments(new Object[] {isMember});
    byte[] code = serialize(Reflect.make("scala.Tuple2", rdd, function));
    Object broadcast =
        Reflect.call(
            part("broadcastManager", "broadcast.BroadcastManager"),
            "newBroadcast",
            code,
            false,
            false,
            anything);

    Object partition =
        Reflect.make(
            SPARK + "rdd.ParallelCollectionPartition",
            Reflect.module("scala.collection.immutable.Nil"),
            anything);
    Object artifacts =
        Reflect.call(Reflect.module(SPARK + "JobArtifactSet"), "emptyJobArtifactSet");
    byte[] metrics =
        serialize(Reflect.call(Reflect.module(SPARK + "executor.TaskMetrics"), "registered"));
    // The numbers are the stage, its attempt and its count of partitions.
    Object task =
        Reflect.make(
            SPARK + "scheduler.ResultTask",
            id,
            0,
            broadcast,
            partition,
            1,
            artifacts,
            new Properties(),
            metrics);
    // The numbers are the task, its attempt, index and partition, and its cores, which are an int
    // in some releases and a decimal in others.
    Object decimalCore = Reflect.call(Reflect.module("scala.math.BigDecimal"), "apply", 1);
    Object description =
        Reflect.make(
            SPARK + "scheduler.TaskDescription",
            (long) id,
            0,
            "0",
            "task",
            0,
            0,
            1,
            decimalCore,
            artifacts,
            new Properties(),
            ByteBuffer.wrap(serialize(task)));
    return (ByteBuffer)
        Reflect.call(Reflect.module(SPARK + "scheduler.TaskDescription"), "encode", description);
  }

  private void callIfPresent(String name, Class[] types, Object[] arguments) throws Throwable {
    try {
      Reflect.method(env, name, void.class, types).invokeWithArguments(arguments);
    } catch (NoSuchMethodException ofAnotherRelease) {
      // If it was needed, the next step fails.
    }
  }

  private Object part(String name, String type) throws Throwable {
    return Reflect.method(env, name, Reflect.type(SPARK + type)).invokeWithArguments(new Object[0]);
  }

  private static byte[] serialize(Object value) throws Exception {
    return (byte[]) Reflect.call(Reflect.module(SPARK + "util.Utils"), "serialize", value);
  }
}

/** Scala's form of a message handler. */
class Receiver extends AbstractPartialFunction {
  private final MockDriver driver;
  private final Object caller;

  Receiver(MockDriver driver, Object caller) {
    this.driver = driver;
    this.caller = caller;
  }

  public boolean isDefinedAt(Object message) {
    return true;
  }

  public Object apply(Object message) {
    try {
      driver.receive(message, caller);
    } catch (Exception error) {
      Spare.fail(error);
    }
    return null;
  }
}
