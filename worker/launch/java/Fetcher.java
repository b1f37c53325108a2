package hearth;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URLConnection;
import java.nio.file.CopyOption;
import java.nio.file.Files;
import java.util.Properties;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.SparkConf;
import org.apache.spark.deploy.SparkHadoopUtil;
import org.apache.spark.network.util.JavaUtils;

/**
 * Copies a URL to a local path by the means that Spark's worker has: Java's proxies and trust
 * stores, and Hadoop's file systems.
 *
 * <p>Arguments: a file of system properties that has the URL too, and the path. Janino compiles
 * this file, and knows neither generics nor lambdas.
 */
public class Fetcher extends Thread {
  public static void main(String[] arguments) {
    new Fetcher().start();
    try {
      Properties properties = new Properties();
      properties.load(new FileInputStream(arguments[0]));
      System.getProperties().putAll(properties);
      URI url = new URI(System.getProperty("hearth.url"));
      File target = new File(arguments[1]);
      if (url.getScheme().matches("(?i)https?|ftp")) download(url, target);
      else copyWithHadoop(url, target);
    } catch (Throwable failure) {
      System.err.println("Cannot fetch: ".concat(failure.toString()));
      System.exit(1);
    }
    System.exit(0);
  }

  /** Standard input ends when the worker does. */
  public void run() {
    try {
      System.in.read();
    } catch (IOException closed) {
      // That is an end too.
    }
    Runtime.getRuntime().halt(1);
  }

  private static void download(URI url, File target) throws Exception {
    String timeout = System.getProperty("spark.files.fetchTimeout", "60s");
    int timeoutMs = (int) Math.min(JavaUtils.timeStringAsSec(timeout) * 1000L, 2147483647L);
    URLConnection connection = url.toURL().openConnection();
    connection.setConnectTimeout(timeoutMs);
    connection.setReadTimeout(timeoutMs);
    if (connection instanceof HttpURLConnection) {
      int status = ((HttpURLConnection) connection).getResponseCode();
      if (status >= 300) throw new IOException("the server answered with status " + status);
    }
    long sizeBytes = Files.copy(connection.getInputStream(), target.toPath(), new CopyOption[0]);
    if (sizeBytes < connection.getContentLengthLong()) {
      throw new IOException("the connection ended before the file did");
    }
  }

  private static void copyWithHadoop(URI url, File target) throws Exception {
    FileSystem.get(url, SparkHadoopUtil.get().newConfiguration(new SparkConf()))
        .copyToLocalFile(false, new Path(url), new Path(target.toURI()), true);
  }
}
