import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;

/** Posts a body in three ways with the JDK's default client, and prints each reply. Takes a URL and the body. */
public class Caller {
    public static void main(String[] arguments) throws Exception {
        var client = HttpClient.newHttpClient();
        var request = HttpRequest.newBuilder(URI.create(arguments[0]));
        var sized = BodyPublishers.ofString(arguments[1]);
        var chunked = BodyPublishers.fromPublisher(sized);
        for (var each : new HttpRequest[] {
            request.POST(sized).build(), request.POST(chunked).build(), request.expectContinue(true).build()
        }) {
            System.out.println(client.send(each, BodyHandlers.ofString()).body());
        }
    }
}
