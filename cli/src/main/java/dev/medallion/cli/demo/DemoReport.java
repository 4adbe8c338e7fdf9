package dev.medallion.cli.demo;

import dev.medallion.cli.output.RowFormat;
import dev.medallion.cli.output.RunSummary;
import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.sandbox.PostgresServer;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** What the demo shows of its tables. Every figure is read from them. */
record DemoReport(Queries queries, PrintWriter out) {
  void summary(RunSummary summary) {
    out.print("\n" + summary);
    out.flush();
  }

  void tables() {
    show(
        "gold.revenue, its last rows",
        "SELECT window_start, borough, trips, revenue, round(miles, 2) AS miles FROM gold.revenue ORDER BY window_start DESC, borough LIMIT 5");
    show(
        "gold.revenue, by borough",
        """
        SELECT if(everything = 1, 'all', coalesce(borough, 'none')) AS borough, format_number(hours, 0) AS `gold rows`,
          format_number(trips, 0) AS trips, format_number(revenue, 2) AS revenue
        FROM (SELECT grouping(borough) AS everything, borough, count(*) AS hours, sum(trips) AS trips, sum(revenue) AS revenue
          FROM gold.revenue GROUP BY ROLLUP(borough)) AS totals
        ORDER BY everything, totals.trips DESC""");
    show(
        "quarantine.trips: what was set aside, and why",
        """
        SELECT _disposition AS disposition, format_number(count(*), 0) AS records, min(_reasons[0]) AS `for example`
        FROM quarantine.trips GROUP BY 1, split(_reasons[0], '[: ]')[0] ORDER BY count(*) DESC""");
  }

  void database(PostgresServer database) throws SQLException {
    try (Connection connection =
            DriverManager.getConnection(database.jdbcUrl(), PostgresServer.USER, "");
        Statement statement = connection.createStatement();
        ResultSet totals =
            statement.executeQuery("SELECT count(*), coalesce(sum(revenue), 0) FROM revenue")) {
      totals.next();
      out.printf(
          Locale.ROOT,
          "%nPostgreSQL's table revenue has %,d rows, with %,.2f in all.%n",
          totals.getLong(1),
          totals.getBigDecimal(2));
    }
  }

  void nextSteps(@Nullable Path folder, String command, String file) {
    out.printf("%nThe pipeline file and its tables are in %s. Try next:%n", folder);
    out.printf(
        "  %s query %s 'SELECT zone, count(*) FROM silver.trips GROUP BY zone'%n", command, file);
    out.printf("  %s init my-pipeline --sample YOUR_FILE%n", command);
  }

  private void show(String title, String sql) {
    out.println("\n" + title);
    RowFormat.TABLE.print(queries.query(sql), out);
  }
}
