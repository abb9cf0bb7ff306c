// BaseX as a peer: `BaseXPeer FILE` speaks the protocol of compare/engines.py.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.basex.core.Context;
import org.basex.core.cmd.CreateDB;
import org.basex.core.cmd.Open;
import org.basex.core.cmd.Set;
import org.basex.core.cmd.XQuery;
import org.basex.query.QueryException;
import org.basex.query.QueryProcessor;
import org.basex.query.iter.Iter;
import org.basex.query.value.item.Item;
import org.basex.query.value.node.DBNode;
import org.basex.util.Prop;

public class BaseXPeer {
    private static final String DATABASE = "peer";
    private static final String PROLOG = "string-join(for $prefix in in-scope-prefixes(/*)[not(. = ('', 'xml'))]"
        + " return ``[declare namespace `{$prefix}` = '`{namespace-uri-for-prefix($prefix, /*)}`';]``)";

    public static void main(String[] arguments) throws Exception {
        Context context = new Context();
        new Set("CHOP", "false").execute(context);
        // The database outlives a process that was ended for its time.
        if (!context.soptions.dbExists(DATABASE)) new CreateDB(DATABASE, arguments[0]).execute(context);
        new Open(DATABASE).execute(context);
        String prolog = new XQuery(PROLOG).execute(context);
        System.out.println(Prop.VERSION);

        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = input.readLine()) != null;) {
            String[] request = line.split(" ", 2);
            int runs = Integer.parseInt(request[0]);
            String query = prolog + request[1];
            try {
                System.out.println(runs > 0 ? time(query, context, runs) : visit(query, context));
            } catch (QueryException | ClassCastException error) {
                System.out.println("error " + error.getMessage().replaceAll("\\s+", " "));
            }
        }
    }

    private static String time(String query, Context context, int runs) throws QueryException {
        long best = Long.MAX_VALUE;
        while (runs-- > 0) {
            long start = System.nanoTime();
            visit(query, context);
            best = Math.min(best, System.nanoTime() - start);
        }
        return Double.toString(best / 1e9);
    }

    /** Visits every node, since count() would be answered from statistics. BaseX's pre values are pre ranks. */
    private static String visit(String query, Context context) throws QueryException {
        long count = 0, sum = 0;
        try (QueryProcessor processor = new QueryProcessor(query, context)) {
            Iter items = processor.iter();
            for (Item item; (item = items.next()) != null; count++) sum += ((DBNode) item).pre();
        }
        return count + " " + sum;
    }
}
