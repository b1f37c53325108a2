import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Arrays;
import org.apache.spark.HashPartitioner;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/**
 * A job for every Spark from 2.4 on. It only counts, as Spark 2.4 cannot collect on Java 11.
 *
 * <p>Arguments: a folder, and a file for a single result. Without the file, each line of input is a
 * step, and the reply is a line of output.
 */
public class SteeredJob {
  public static void main(String[] arguments) throws Exception {
    String folder = arguments[0];
    JavaSparkContext spark = new JavaSparkContext();
    JavaPairRDD<Integer, Integer> squares = squares(spark, folder);
    if (arguments.length > 1) {
      String result = spark.version() + " " + spark.master() + " " + rightSquares(squares);
      Files.write(Paths.get(arguments[1]), result.getBytes());
    } else {
      BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
      for (String line; (line = input.readLine()) != null; ) {
        String[] words = line.split(" ");
        Object reply =
            words[1].equals("id") ? spark.sc().applicationId()
            : words[1].equals("shuffle") ? rightSquares(squares)
            : hold(spark, folder, words[1]);
        System.out.println("reply " + words[0] + " " + reply + ".");
      }
    }
    spark.stop();
  }

  /** Each number that is mapped leaves a file, which shows whether a map task ran again. */
  static JavaPairRDD<Integer, Integer> squares(JavaSparkContext spark, String folder) {
    return spark
        .parallelize(Arrays.asList(1, 2, 3, 4), 2)
        .mapToPair(
            number -> {
              File.createTempFile("mapped", "", new File(folder));
              return new Tuple2<>(number, number * number);
            })
        .partitionBy(new HashPartitioner(2));
  }

  static long rightSquares(JavaPairRDD<Integer, Integer> squares) {
    return squares.filter(pair -> pair._1() * pair._1() == pair._2()).count();
  }

  /** One task, which makes NAME.started and then waits for NAME.open. */
  static long hold(JavaSparkContext spark, String folder, String name) {
    return spark
        .parallelize(Arrays.asList(1), 1)
        .filter(
            number -> {
              new File(folder, name + ".started").createNewFile();
              while (!new File(folder, name + ".open").exists()) Thread.sleep(50);
              return true;
            })
        .count();
  }
}
