package hearth;

import java.io.FileInputStream;
import java.io.InputStream;
import java.util.Iterator;
import java.util.Properties;
import java.util.jar.JarFile;

/**
 * Sets system properties from a file, and calls a main class. SparkSubmit trims, drops and adds
 * settings, so this gives a driver what was submitted.
 *
 * <p>Arguments: the file, the class, and the class's own. Janino compiles this file, and knows
 * neither generics nor lambdas.
 */
public class Starter {
  public static void main(String[] arguments) throws Exception {
    Properties orders = new Properties();
    InputStream file = new FileInputStream(arguments[0]);
    orders.load(file);
    file.close();

    for (Iterator keys = orders.keySet().iterator(); keys.hasNext(); ) {
      String key = (String) keys.next();
      if (key.startsWith("set.")) System.setProperty(key.substring(4), orders.getProperty(key));
      if (key.startsWith("clear.")) System.clearProperty(key.substring(6));
    }
    if (orders.containsKey("jarUrl")) {
      // SparkSubmit has put the local copy last.
      String jars = System.getProperty("spark.jars");
      String others = jars.substring(0, jars.lastIndexOf(",") + 1);
      System.setProperty("spark.jars", others.concat(orders.getProperty("jarUrl")));
    }

    String name = arguments[1].isEmpty() ? mainClassOf(orders.getProperty("jar")) : arguments[1];
    String[] rest = new String[arguments.length - 2];
    System.arraycopy(arguments, 2, rest, 0, rest.length);
    Class.forName(name, true, Thread.currentThread().getContextClassLoader())
        .getMethod("main", new Class[] {String[].class})
        .invoke(null, new Object[] {rest});
  }

  private static String mainClassOf(String path) throws Exception {
    JarFile jar = new JarFile(path);
    String name = null;
    if (jar.getManifest() != null) {
      name = jar.getManifest().getMainAttributes().getValue("Main-Class");
    }
    jar.close();
    if (name != null) return name;
    throw new IllegalArgumentException("The jar has no Main-Class. Name one with --class.");
  }
}
