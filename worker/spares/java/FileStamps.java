package hearth;

import java.io.File;
import java.lang.management.ManagementFactory;
import java.util.Map;
import java.util.TreeMap;

/** The files that a rehearsal may have read, so that a spare can tell when it is out of date. */
class FileStamps {
  private static final int MAX_FILES = 20000;

  private final Map stamps = new TreeMap();

  /** The class path is as it was given, with its wildcards. */
  FileStamps(String classPath) {
    for (String entry : classPath.split(File.pathSeparator)) {
      if (entry.endsWith("*")) add(new File(entry.substring(0, entry.length() - 1)), 1);
      else add(new File(entry), Integer.MAX_VALUE);
    }
    add(new File(System.getProperty("java.home"), "conf"), Integer.MAX_VALUE);
    add(new File(System.getProperty("java.home"), "lib/modules"), 0);
    add(new File("/etc/krb5.conf"), 0);
    for (Object option : ManagementFactory.getRuntimeMXBean().getInputArguments()) {
      String text = (String) option;
      if (text.matches("-D[^=]+=(file:)?/.*")) add(new File(text.substring(text.indexOf('/'))), 0);
    }
  }

  /** Null if there is none. */
  String firstChangeIn(FileStamps later) {
    Map both = new TreeMap(stamps);
    both.putAll(later.stamps);
    for (Object path : both.keySet()) {
      if (!String.valueOf(stamps.get(path)).equals(later.stamps.get(path))) return (String) path;
    }
    return null;
  }

  private void add(File file, int depth) {
    if (stamps.size() >= MAX_FILES) {
      throw new Refusal("its class path has over " + MAX_FILES + " files");
    }
    boolean isFile = file.isFile();
    if (isFile) stamps.put(file.getPath(), file.length() + " " + file.lastModified());
    File[] entries = isFile || depth == 0 ? null : file.listFiles();
    if (entries != null) for (File entry : entries) add(entry, depth - 1);
  }
}
