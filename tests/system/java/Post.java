import java.net.HttpURLConnection;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;

/** Posts a file to a URL with each of Java's two clients, and prints the statuses. */
public class Post {
  public static void main(String[] arguments) throws Exception {
    URI url = URI.create(arguments[0]);
    Path file = Path.of(arguments[1]);

    HttpURLConnection old = (HttpURLConnection) url.toURL().openConnection();
    old.setDoOutput(true);
    old.setChunkedStreamingMode(65536);
    try (var body = old.getOutputStream()) {
      Files.copy(file, body);
    }
    var request = HttpRequest.newBuilder(url).POST(HttpRequest.BodyPublishers.ofFile(file)).build();
    var reply = HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.discarding());
    System.out.print(old.getResponseCode() + " " + reply.statusCode());
  }
}
