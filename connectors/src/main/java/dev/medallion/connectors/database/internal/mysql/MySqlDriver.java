package dev.medallion.connectors.database.internal.mysql;

import com.mysql.cj.conf.ConnectionUrl;
import com.mysql.cj.exceptions.CJException;
import com.mysql.cj.jdbc.NonRegisteringDriver;
import dev.medallion.framework.MedallionException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Objects;
import java.util.Properties;

/** MySQL's driver, which the packages leave out for its licence. */
final class MySqlDriver {
  private MySqlDriver() {}

  /** Without the driver any address passes, so that a file can still be validated. */
  static boolean accepts(String address) {
    return !isPresent() || Present.accepts(address);
  }

  static Connection connect(String address, Properties properties) throws SQLException {
    if (!isPresent()) {
      throw new MedallionException(
          "MySQL's driver is not installed: Medallion's packages leave it out for its licence."
              + " Put the jar of com.mysql:mysql-connector-j in Medallion's lib folder or on"
              + " MEDALLION_CLASSPATH, or give it to spark-submit with --jars.");
    }
    return Present.connect(address, properties);
  }

  private static boolean isPresent() {
    return MySqlDriver.class.getResource("/com/mysql/cj/jdbc/NonRegisteringDriver.class") != null;
  }

  /** A class of its own, since Java cannot even load it without the driver. */
  private static final class Present {
    static boolean accepts(String address) {
      try {
        return !ConnectionUrl.getConnectionUrlInstance(address, new Properties())
            .getHostsList()
            .isEmpty();
      } catch (CJException e) {
        return false;
      }
    }

    static Connection connect(String address, Properties properties) throws SQLException {
      return Objects.requireNonNull(new NonRegisteringDriver().connect(address, properties));
    }
  }
}
