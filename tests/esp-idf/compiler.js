// Compiles hosts/esp32's C for Linux, against the stand-in's headers. Run alone, it checks every file for both chips.
const { execFile } = require("node:child_process");
const { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { dirname, join } = require("node:path");
const { promisify } = require("node:util");

const ROOT = join(__dirname, "../..");
const HOST = join(ROOT, "hosts/esp32");
const NATIVE_BUILD = join(ROOT, "dist/native");

/** Which of the stand-in's headers answers to each of ESP-IDF's and the SDK's. */
const HEADERS = {
  "idf-rtos.h": "freertos/FreeRTOS freertos/queue freertos/semphr freertos/stream_buffer freertos/task",
  "idf-system.h": `bootloader_random esp_attr esp_err esp_heap_caps esp_ipc esp_mac esp_random esp_rom_crc
    esp_rom_sys esp_system esp_task_wdt esp_timer sdkconfig xtensa/config/core xtensa_api`,
  "idf-drivers.h": `driver/gpio driver/i2c_master driver/ledc driver/sdmmc_host driver/spi_master driver/uart
    driver/usb_serial_jtag sdmmc_cmd soc/gpio_reg soc/soc`,
  "idf-flash.h": "esp_ota_ops esp_partition",
  "idf-fatfs.h": "diskio diskio_impl ff",
  "mbedtls/config.h": "mbedtls/esp_config",
  "sdk.h": "fips197 fips46 xsHosts",
};

const sourcesIn = (...folders) =>
  folders.flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.endsWith(".c"))
      .map((name) => join(folder, name)),
  );

const xsFolder = () =>
  join(
    NATIVE_BUILD,
    readdirSync(NATIVE_BUILD).find((name) => name.startsWith("xs-")),
  );

/** Returns the function that runs the compiler in `folder`, where it leaves its objects. */
function compilerFor(chip, folder) {
  const include = join(folder, "include");
  for (const [ours, theirs] of Object.entries(HEADERS)) {
    for (const name of theirs.split(/\s+/)) {
      mkdirSync(dirname(join(include, name)), { recursive: true });
      writeFileSync(join(include, `${name}.h`), `#include "${ours}"\n`);
    }
  }
  const folders = ["tests/esp-idf/include", "hosts/esp32/native", "drivers/poll-core", "hosts/sim/native"];
  const flags = [
    ...["-std=gnu17", "-D_GNU_SOURCE", "-fno-strict-aliasing", `-DCONFIG_IDF_TARGET_${chip.toUpperCase()}=1`],
    ...["-Wall", "-Wextra", "-Wshadow", "-Wno-unused-parameter", "-Werror"],
    ...["-DINCLUDE_XSPLATFORM", '-DXSPLATFORM="xs-platform.h"', `-I${include}`],
    ...folders.map((name) => `-I${join(ROOT, name)}`),
    ...["includes", "platforms", "sources"].flatMap((name) => ["-isystem", join(xsFolder(), name)]),
  ];
  return (...args) => promisify(execFile)("cc", [...flags, ...args], { cwd: folder });
}

async function checkAll() {
  const folder = mkdtempSync(join(tmpdir(), "perigee-"));
  const sources = sourcesIn(...["native", "wired", "bench"].map((name) => join(HOST, name)));
  try {
    // Some warnings come only from the optimiser.
    for (const chip of ["esp32", "esp32s3"]) await compilerFor(chip, folder)("-O2", "-c", ...sources);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (require.main === module) {
  checkAll().catch((error) => {
    console.error(error.stderr ?? error);
    process.exitCode = 1;
  });
}

module.exports = { ROOT, HOST, NATIVE_BUILD, compilerFor, sourcesIn, xsFolder };
