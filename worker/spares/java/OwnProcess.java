package hearth;

import java.io.File;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** Changes what a process is given at its start, and Java offers no way to change. */
class OwnProcess {
  /** Fields of /proc/self/stat, each followed by the matching end. */
  private static final int ARGUMENTS_START = 48;

  private static final int VARIABLES_START = 50;

  /** The worker has renamed the working folder, and Java still has the old name in three places. */
  static String learnFolder() throws Exception {
    String folder = Files.readSymbolicLink(Paths.get("/proc/self/cwd")).toString();
    if (!folder.matches("[ -~]+")) throw new Refusal("the work folder's path is not ASCII");
    System.setProperty("user.dir", folder);
    Reflect.set(Reflect.type("jdk.internal.util.StaticProperty"), "USER_DIR", folder);
    Reflect.set(
        Reflect.get(File.class, Runtime.version().feature() < 21 ? "fs" : "FS"), "userDir", folder);
    Reflect.set(FileSystems.getDefault(), "defaultDirectory", bytesOf(folder));
    if (!new File("").getAbsolutePath().equals(folder)
        || !Paths.get("").toAbsolutePath().toString().equals(folder)) {
      throw new Refusal("Java keeps the old name of its working folder");
    }
    return folder;
  }

  /** What System.getenv reads, which is a copy that Java made at its start. */
  static Map javaVariables() throws Exception {
    return (Map) Reflect.get(System.getenv(), "m");
  }

  /**
   * Native code and child processes read the variables that the kernel laid out. The worker gave
   * this one a long value there, which the real one overwrites.
   */
  static void setVariable(String name, String value) throws Exception {
    long[] area = areaOf(VARIABLES_START);
    String all = read(area[0], area[1]);
    int start = ("\0" + all).indexOf("\0" + name + "=");
    if (start < 0) throw new Refusal("no room was kept for " + name);
    overwrite(area[0] + start, area[0] + all.indexOf(0, start), bytesOf(name + "=" + value));
    javaVariables().put(name, value);
  }

  /** Takes the -Dspark options among these words for its own, of which it has as many. */
  static void setSettings(List words) throws Exception {
    List options = new ArrayList(ManagementFactory.getRuntimeMXBean().getInputArguments());
    int index = 0;
    for (Object each : words) {
      String word = (String) each;
      if (!word.startsWith("-Dspark.")) continue;
      while (!((String) options.get(index)).startsWith("-Dspark.")) index++;
      options.set(index++, word);
      String[] parts = word.substring(2).split("=", 2);
      // The others are the same already, in whichever encoding the JVM has read them.
      if (parts[0].endsWith(".port") && parts.length == 2) System.setProperty(parts[0], parts[1]);
    }
    Object management = Reflect.get(ManagementFactory.getRuntimeMXBean(), "jvm");
    Reflect.set(management, "vmArgs", Collections.unmodifiableList(options));
  }

  /** What `ps` shows. The worker's last argument made room for it. */
  static void setCommandLine(String[] words) throws Exception {
    long[] area = areaOf(ARGUMENTS_START);
    overwrite(area[0], area[1] - 1, bytesOf(String.join("\0", Arrays.asList(words))));
  }

  private static long[] areaOf(int startField) throws Exception {
    String stat = new String(Files.readAllBytes(Paths.get("/proc/self/stat")), "ISO-8859-1");
    // From the third field on, which follow a name that may hold anything.
    String[] fields = stat.substring(stat.lastIndexOf(')') + 2).trim().split(" ");
    long start = Long.parseLong(fields[startField - 3]);
    long end = Long.parseLong(fields[startField - 2]);
    if (start <= 0 || end <= start) throw new Refusal("/proc hides this process");
    return new long[] {start, end};
  }

  private static String read(long start, long end) {
    byte[] bytes = new byte[(int) (end - start)];
    long offset = Reflect.UNSAFE.arrayBaseOffset(byte[].class);
    Reflect.UNSAFE.copyMemory(null, start, bytes, offset, bytes.length);
    return new String(bytes, StandardCharsets.ISO_8859_1);
  }

  private static void overwrite(long start, long end, byte[] bytes) {
    if (bytes.length > end - start) throw new Refusal("too little room was kept");
    long offset = Reflect.UNSAFE.arrayBaseOffset(byte[].class);
    Reflect.UNSAFE.setMemory(start, end - start, (byte) 0);
    Reflect.UNSAFE.copyMemory(bytes, offset, null, start, bytes.length);
  }

  private static byte[] bytesOf(String text) {
    return text.getBytes(StandardCharsets.UTF_8);
  }
}
