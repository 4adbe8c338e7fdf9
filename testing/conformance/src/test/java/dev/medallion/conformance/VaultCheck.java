package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.Commands;
import dev.medallion.fixtures.TestS3;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** HashiCorp's Vault, over TLS, holds the key without which the S3 server refuses a pipeline. */
@ExtendWith(SharedResources.class)
class VaultCheck {
  private static final String PROGRAM = "vault/bin/vault";
  private static final String TOKEN = UUID.randomUUID().toString();

  private final String listener = Loopback.HOST + ":" + Loopback.claim(0);
  @TempDir private Path folder;

  @Test
  void tokenAndAppRoleReadASecretAndRefusalsAreExplained(TestSpark spark, TestS3 s3)
      throws Exception {
    try (ToolProcess server =
        new ToolProcess(
            Map.of("HOME", folder.toString()),
            PROGRAM,
            "server",
            "-dev-tls",
            "-dev-tls-cert-dir=" + folder,
            "-dev-listen-address=" + listener,
            "-dev-no-store-token",
            "-dev-root-token-id=" + TOKEN)) {
      server.awaitOutput("Root Token");
      String bucket = s3.newBucket();
      Files.writeString(s3.folder(bucket).resolve("a.csv"), "n\n1\n");
      PipelineFolder pipeline = new PipelineFolder(spark, folder);
      pipeline.write("policy.hcl", "path \"secret/data/etl/*\" { capabilities = [\"read\"] }");
      vault("kv", "put", "secret/etl/lake", "key=" + s3.secretKey());
      vault("kv", "put", "secret/other", "key=" + s3.secretKey());
      vault("policy", "write", "etl", folder.resolve("policy.hcl"));
      vault("auth", "enable", "approle");
      vault("write", "auth/approle/role/etl", "token_policies=etl");
      pipeline.write("token", TOKEN);
      pipeline.write(
          "secret-id", vault("write", "-f", "-field=secret_id", "auth/approle/role/etl/secret-id"));
      String role =
          "--set=secrets.vault-role-id="
              + vault("read", "-field=role_id", "auth/approle/role/etl/role-id");
      String secretId = "--set=secrets.vault-secret-id=file:" + folder.resolve("secret-id");
      pipeline.define(
          """
          secrets { vault-address = "https://%s", vault-ca = "vault-ca.pem" }
          flows.copy {
            source { type = s3, endpoint = "%s", region = us-east-1, bucket = %s, format = csv, access-key = "%s", credential = "vault:secret/etl/lake#key" }
            sink { type = delta, path = "data/copy" }
          }
          """
              .formatted(listener, s3.endpoint(), bucket, s3.connection(bucket).get("access-key")));

      pipeline.succeed("run", "--set=secrets.vault-token=file:" + folder.resolve("token"));
      pipeline.succeed("run", role, secretId);
      Commands.Outcome refused =
          pipeline.attempt(
              "run", role, secretId, "--set=flows.copy.source.credential=vault:secret/other#key");

      assertThat(pipeline.lines("copy", "n")).containsExactly("1", "1");
      assertThat(refused.status()).isOne();
      assertThat(refused.err()).contains("secret/other", "policy").doesNotContain(s3.secretKey());
    }
  }

  private String vault(Object... arguments) throws IOException, InterruptedException {
    return ToolProcess.run(
        Map.of(
            "HOME",
            folder.toString(),
            "VAULT_ADDR",
            "https://" + listener,
            "VAULT_TOKEN",
            TOKEN,
            "VAULT_CACERT",
            folder.resolve("vault-ca.pem").toString()),
        PROGRAM,
        arguments);
  }
}
