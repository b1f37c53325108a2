package hearth;

import java.io.File;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Undoes what an executor leaves in static fields. The differential test compares those fields with
 * a cold executor's, and so shows when a new release of Spark needs more here.
 */
class Leftovers {
  private static final String SPARK = "org.apache.spark.";
  private static final String LOGIN = "org.apache.hadoop.security.UserGroupInformation";

  private final Object signals;

  /** To be made before the rehearsal. */
  Leftovers() throws Exception {
    signals = Reflect.module(SPARK + "util.SignalUtils");
    // Signal handlers cannot be taken back, so the rehearsal sets none.
    Reflect.set(signals, "loggerRegistered", Boolean.TRUE);
    // With a user of its own, the rehearsal reads no ticket or token, and starts no renewal.
    Reflect.call(Reflect.module(SPARK + "deploy.SparkHadoopUtil"), "get");
    Object user = Reflect.call(Reflect.type(LOGIN), "createRemoteUser", Rehearsal.APPLICATION);
    Reflect.call(Reflect.type(LOGIN), "setLoginUser", user);
  }

  void remove(File scratch) throws Exception {
    Reflect.set(signals, "loggerRegistered", Boolean.FALSE);
    Thread.setDefaultUncaughtExceptionHandler(null);
    Reflect.set(Reflect.module(SPARK + "SparkEnv"), "env", null);

    Object shutdown = Reflect.module(SPARK + "util.ShutdownHookManager");
    Collection hooks = (Collection) Reflect.get(Reflect.get(shutdown, "shutdownHooks"), "hooks");
    Object ownPriority = Reflect.call(shutdown, "TEMP_DIR_SHUTDOWN_PRIORITY");
    for (Object hook : new ArrayList(hooks)) {
      if (!ownPriority.equals(Reflect.get(hook, "priority"))) hooks.remove(hook);
    }
    Reflect.call(Reflect.get(shutdown, "shutdownDeletePaths"), "clear");

    Object utils = Reflect.module(SPARK + "util.Utils");
    Reflect.call(utils, "deleteRecursively", scratch);
    Reflect.call(utils, "clearLocalRootDirs");
    Reflect.set(utils, "cachedLocalDir", "");
    ((Map) Reflect.get(utils, "hostPortParseResults")).clear();

    Object accumulators = Reflect.module(SPARK + "util.AccumulatorContext");
    Reflect.call(accumulators, "clear");
    ((AtomicLong) Reflect.get(accumulators, "nextId")).set(0);
    Object profiles = Reflect.module(SPARK + "resource.ResourceProfile");
    Reflect.call(profiles, "clearDefaultProfile");
    // A bitmap says which of an object's lazy values have been computed.
    Reflect.set(profiles, "bitmap$0", Boolean.FALSE);
    Reflect.set(profiles, "nextProfileId", null);
    Object blockManagerIds =
        Reflect.get(Reflect.module(SPARK + "storage.BlockManager"), "ID_GENERATOR");
    ((AtomicInteger) Reflect.get(blockManagerIds, "id")).set(0);

    Object hadoop = Reflect.module(SPARK + "deploy.SparkHadoopUtil");
    Reflect.set(hadoop, "bitmap$0", 0);
    Reflect.set(hadoop, "instance", null);
    Reflect.call(Reflect.type(LOGIN), "reset");
  }
}
