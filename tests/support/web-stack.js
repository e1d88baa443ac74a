// nginx in front of php-fpm on loopback, either of which can be stopped and started again.
const { readdirSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { freePort } = require("./command");
const { requireProgram, startServer } = require("./programs");

const NGINX = "/usr/sbin/nginx";

function service(program, args, port) {
  let stop;
  return {
    start: async () => void (stop ??= await startServer(program, args, port)),
    async stop() {
      await stop?.();
      stop = undefined;
    },
  };
}

/** Every request runs `script`. Configuration and logs go in `folder`. Neither program is started yet. */
async function webStack({ folder, script, phpWorkers }) {
  // Debian puts PHP's version in the program's name.
  const phpFpm = `/usr/sbin/${readdirSync("/usr/sbin").find((name) => name.startsWith("php-fpm")) ?? "php-fpm"}`;
  requireProgram(NGINX, "nginx-light");
  requireProgram(phpFpm, "php-fpm");
  const [port, phpPort] = [await freePort(), await freePort()];
  const [nginxConfig, phpConfig] = [join(folder, "nginx.conf"), join(folder, "php-fpm.conf")];
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  writeFileSync(
    nginxConfig,
    `daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; }
    http {
      access_log off; ${temporaries.join(" ")}
      server {
        listen 127.0.0.1:${port};
        location / {
          fastcgi_pass 127.0.0.1:${phpPort};
          fastcgi_param SCRIPT_FILENAME ${script};
          fastcgi_param QUERY_STRING $query_string;
          fastcgi_param REQUEST_METHOD $request_method;
        }
      }
    }`,
  );
  writeFileSync(
    phpConfig,
    `[global]\nerror_log = ${folder}/php.log\n[door]\nlisten = 127.0.0.1:${phpPort}\npm = static\npm.max_children = ${phpWorkers}\n`,
  );
  return {
    url: `http://127.0.0.1:${port}`,
    nginx: service(NGINX, ["-p", folder, "-e", "stderr", "-c", nginxConfig], port),
    php: service(phpFpm, ["--nodaemonize", "--allow-to-run-as-root", "-n", "-y", phpConfig], phpPort),
  };
}

module.exports = { webStack };
