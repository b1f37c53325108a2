import java.io.File;
import java.io.Writer;
import java.lang.management.ManagementFactory;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.SparkEnv;
import org.apache.spark.SparkFiles;
import org.apache.spark.api.java.JavaSparkContext;

/** Writes down all that a driver and its executor can observe. Arguments: what to do, and the file. */
public class Probe {
  public static void main(String[] arguments) throws Exception {
    Map<String, String> facts = observe("driver");
    facts.put("driver arguments", String.join("|", arguments));
    Path report = Path.of(arguments[1]);
    switch (arguments[0]) {
      case "exit" -> System.exit(3);
      case "throw" -> throw new IllegalStateException("as asked");
      case "sleep" -> {
        write(Map.of(), report);
        Thread.sleep(Long.MAX_VALUE);
      }
      case "remove-jar" -> {
        if (Files.deleteIfExists(Path.of(arguments[2]))) System.exit(1);
        facts = Map.of("restarted", "true");
      }
      case "context", "crash" -> {
        try (JavaSparkContext spark = new JavaSparkContext()) {
          facts.putAll(observeContext(spark));
          if (arguments[0].equals("crash")) facts.put("executor exit code", crashExecutor(spark));
        }
      }
      default -> {}
    }
    write(facts, report);
  }

  /** For a Python driver, which adds what it sees itself. */
  public static void report(JavaSparkContext spark, Map<String, String> python, String path)
      throws Exception {
    Map<String, String> facts = observe("driver");
    facts.putAll(observeContext(spark));
    facts.putAll(python);
    write(facts, Path.of(path));
  }

  private static Map<String, String> observeContext(JavaSparkContext spark) {
    Map<String, String> facts = observeSpark("driver");
    facts.putAll(
        spark.parallelize(List.of(0), 1).map(zero -> {
          Map<String, String> seen = observe("executor");
          seen.putAll(observeSpark("executor"));
          return seen;
        }).first());
    return facts;
  }

  private static Map<String, String> observeSpark(String who) {
    Map<String, String> facts = new TreeMap<>();
    for (var pair : SparkEnv.get().conf().getAll()) facts.put(who + " setting " + pair._1(), pair._2());
    for (String name : new File(SparkFiles.getRootDirectory()).list())
      facts.put(who + " file " + name, "present");
    return facts;
  }

  private static Map<String, String> observe(String who) throws Exception {
    Map<String, String> facts = new TreeMap<>();
    System.getenv().forEach((name, value) -> facts.put(who + " variable " + name, value));
    System.getProperties().forEach((key, value) -> facts.put(who + " property " + key, "" + value));
    for (String option : ManagementFactory.getRuntimeMXBean().getInputArguments())
      if (!option.startsWith("-D")) facts.put(who + " option " + option, "present");
    if (Thread.currentThread().getContextClassLoader() instanceof URLClassLoader loader)
      facts.put(who + " loader", loader.getClass().getName() + Arrays.toString(loader.getURLs()));
    // A client-mode driver's folder is not the cluster's doing.
    if (new File("stderr").exists())
      for (String name : new File(".").list()) facts.put(who + " file " + name, "present");
    facts.put(who + " limits", Files.readString(Path.of("/proc/self/limits")));
    for (String line : Files.readAllLines(Path.of("/proc/self/status")))
      if (line.matches("(Umask|Uid|Gid):.*")) facts.put(who + " " + line.split(":")[0], line);
      // Signals from 32 on are the C library's own.
      else if (line.startsWith("SigIgn:"))
        facts.put(who + " ignored signals", "" + (Long.parseLong(line.substring(16), 16) & 0x7fffffff));
    return facts;
  }

  public static String crashExecutor(JavaSparkContext spark) {
    try {
      spark.parallelize(List.of(0), 1).foreach(zero -> Runtime.getRuntime().halt(42));
      return "none";
    } catch (Exception failure) {
      Matcher code = Pattern.compile("exited with (?:code )?(\\d+)").matcher(failure.getMessage());
      boolean blamed = failure.getMessage().contains("caused by one of the running tasks");
      return code.find() ? code.group(1) + (blamed ? ", by the task" : "") : failure.getMessage();
    }
  }

  private static void write(Map<String, String> facts, Path path) throws Exception {
    Properties properties = new Properties();
    properties.putAll(facts);
    Path unfinished = Path.of(path + ".unfinished");
    try (Writer writer = Files.newBufferedWriter(unfinished)) {
      properties.store(writer, null);
    }
    Files.move(unfinished, path);
  }
}
