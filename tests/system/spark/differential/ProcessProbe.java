import java.io.File;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import javax.management.ObjectName;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.logging.log4j.core.LoggerContext;
import org.apache.spark.SparkEnv;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.deploy.SparkHadoopUtil;
import sun.misc.Unsafe;

/**
 * What could tell an executor that was a spare from one that started cold, beyond what Probe sees.
 */
public class ProcessProbe {
  private static final Pattern WATCHED_CLASS =
      Pattern.compile("org\\.apache\\.(spark|hadoop)\\.[\\w.$]+(?=/)");

  public static Map<String, String> observeExecutor(JavaSparkContext spark) {
    return spark.parallelize(List.of(0), 1).map(zero -> observe()).first();
  }

  public static long executorPid(JavaSparkContext spark) {
    return spark.parallelize(List.of(0), 1).map(zero -> ProcessHandle.current().pid()).first();
  }

  private static Map<String, String> observe() throws Exception {
    Map<String, String> facts = new TreeMap<>();
    observeStatics(facts);
    for (ObjectName name : ManagementFactory.getPlatformMBeanServer().queryNames(null, null))
      facts.put("bean " + name, "present");
    for (File descriptor : new File("/proc/self/fd").listFiles()) {
      String target = descriptor.getCanonicalPath();
      if (descriptor.getName().matches("[012]"))
        facts.put(
            "descriptor " + descriptor.getName(), target.replaceAll("\\[\\d+]|^/proc/\\d+", ""));
      else if (descriptor.isFile() && !target.matches(".*\\.jar|/(proc|sys)/.*"))
        facts.put("open file " + target, "present");
    }

    facts.put("folder of java.io", new File("x").getAbsolutePath());
    facts.put("folder of java.io, canonical", new File("x").getCanonicalPath());
    facts.put("folder of java.nio", Path.of("x").toAbsolutePath().toString());
    facts.put("folder of the kernel", Files.readSymbolicLink(Path.of("/proc/self/cwd")).toString());
    facts.put(
        "folder of Hadoop",
        FileSystem.getLocal(SparkHadoopUtil.get().conf()).getWorkingDirectory().toString());
    facts.put("folder of a child", output(new ProcessBuilder("pwd")));
    putVariables(facts, "child's", output(new ProcessBuilder("env", "-0")));
    ProcessBuilder changed = new ProcessBuilder("env", "-0");
    changed.environment().put("ADDED", "yes");
    putVariables(facts, "changed child's", output(changed));
    putVariables(facts, "kernel's", Files.readString(Path.of("/proc/self/environ")));
    facts.put(
        "command line",
        String.join(" ", Files.readString(Path.of("/proc/self/cmdline")).split("\0")));
    facts.put("options", "" + ManagementFactory.getRuntimeMXBean().getInputArguments());
    facts.put("input", "" + System.in.read());
    for (String line : Files.readAllLines(Path.of("/proc/self/status")))
      if (line.matches("(Sig(Cgt|Blk)|Groups|NoNewPrivs|CapEff):.*"))
        facts.put(line.split(":")[0], line);

    facts.put("current user", "" + UserGroupInformation.getCurrentUser());
    facts.put("login user", "" + UserGroupInformation.getLoginUser());
    facts.put("handler", Thread.getDefaultUncaughtExceptionHandler().getClass().getName());
    for (File folder : SparkEnv.get().blockManager().diskBlockManager().localDirs())
      facts.put("block folder " + folder, "present");
    var logging = LoggerContext.getContext(false).getConfiguration();
    facts.put(
        "logging",
        logging.getConfigurationSource()
            + " "
            + logging.getRootLogger().getLevel()
            + new TreeSet<>(logging.getAppenders().keySet()));
    facts.put(
        "hooks of Java",
        describe(read(Class.forName("java.lang.ApplicationShutdownHooks"), "hooks")));
    return facts;
  }

  /** The static fields of Spark's and Hadoop's classes, and the fields of what those hold. */
  private static void observeStatics(Map<String, String> facts) throws Exception {
    Object loaded =
        ManagementFactory.getPlatformMBeanServer()
            .invoke(
                new ObjectName("com.sun.management:type=DiagnosticCommand"),
                "vmClassHierarchy",
                new Object[] {new String[0]},
                new String[] {String[].class.getName()});
    for (var found : WATCHED_CLASS.matcher((String) loaded).results().toList()) {
      try {
        Class<?> type = Class.forName(found.group(), false, ClassLoader.getSystemClassLoader());
        Map<String, String> fields = new TreeMap<>();
        boolean isInitialised = false;
        for (Field field : type.getDeclaredFields()) {
          if (!Modifier.isStatic(field.getModifiers())) continue;
          Object value = read(null, field);
          isInitialised |=
              value != null && !field.getType().isPrimitive() && !(value instanceof String);
          // Scala 2.12 keeps an object's fields in its instance, and 2.13 in its class.
          if (field.getName().equals("MODULE$") && value != null) addFields(fields, "", value, 1);
          else add(fields, field.getName(), value, 1);
        }
        if (isInitialised)
          fields.forEach(
              (name, value) -> facts.put("static " + type.getName() + " " + name, value));
      } catch (ClassNotFoundException
          | NoClassDefFoundError
          | UnsupportedOperationException unreadable) {
        // A lambda, a record, or a class that names one which Spark does not ship.
      }
    }
  }

  private static void add(Map<String, String> facts, String name, Object value, int depth)
      throws Exception {
    if (name.endsWith("$$log_")) return;
    facts.put(name, describe(value));
    if (depth > 0
        && value != null
        && value.getClass().getName().matches("org\\.apache\\.(spark|hadoop)\\..*"))
      addFields(facts, name + ".", value, depth - 1);
  }

  private static void addFields(Map<String, String> facts, String prefix, Object owner, int depth)
      throws Exception {
    try {
      for (Field field : owner.getClass().getDeclaredFields())
        if (!Modifier.isStatic(field.getModifiers()))
          add(facts, prefix + field.getName(), read(owner, field), depth);
    } catch (NoClassDefFoundError | UnsupportedOperationException unreadable) {
      // As above.
    }
  }

  private static String describe(Object value) {
    if (value instanceof Object[] array) return "array of " + array.length;
    if (value instanceof Collection<?> all) return "collection of " + all.size();
    if (value instanceof Map<?, ?> map) return "map of " + map.size();
    if (value instanceof scala.collection.Iterable<?> all) return "iterable of " + all.size();
    if (value == null
        || value instanceof Number
        || value instanceof CharSequence
        || value instanceof Boolean
        || value instanceof AtomicBoolean
        || value instanceof Enum
        || value instanceof File) return "" + value;
    return value.getClass().getName().replaceAll("\\$\\$Lambda.*", "");
  }

  private static Object read(Class<?> type, String name) throws Exception {
    return read(null, type.getDeclaredField(name));
  }

  /** Unlike reflection, it initialises no class. */
  private static Object read(Object owner, Field field) throws Exception {
    Field instance = Unsafe.class.getDeclaredField("theUnsafe");
    instance.setAccessible(true);
    Unsafe unsafe = (Unsafe) instance.get(null);
    Object base = owner == null ? unsafe.staticFieldBase(field) : owner;
    long at = owner == null ? unsafe.staticFieldOffset(field) : unsafe.objectFieldOffset(field);
    return switch (field.getType().getName()) {
      case "boolean" -> (Object) unsafe.getBoolean(base, at);
      case "byte" -> (Object) unsafe.getByte(base, at);
      case "short", "char" -> (Object) unsafe.getShort(base, at);
      case "int", "float" -> (Object) unsafe.getInt(base, at);
      case "long", "double" -> (Object) unsafe.getLong(base, at);
      default -> unsafe.getObject(base, at);
    };
  }

  private static void putVariables(Map<String, String> facts, String whose, String all) {
    for (String variable : all.split("\0+"))
      facts.put(whose + " variable " + variable.split("=")[0], variable);
  }

  private static String output(ProcessBuilder command) throws Exception {
    return new String(command.start().getInputStream().readAllBytes()).strip();
  }
}
