// A server of our own and a real Chromium to look at it with.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/**
 * Starts `k2path serve` on a free port of loopback. `K2PATH` names the binary.
 * @param {string[]} flags
 */
export async function serve(...flags) {
  const binary = process.env.K2PATH ?? "k2path";
  const child = spawn(binary, ["serve", ...flags, "--bind", "127.0.0.1:0"], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  for await (const line of createInterface(child.stderr)) {
    const address = /^listening on (\S+\/)sparql$/.exec(line)?.[1];
    if (address !== undefined) return { address, stop: () => child.kill() && once(child, "exit") };
    console.error(line);
  }
  throw new Error("the server did not start");
}

/** `CHROMIUM` names the browser, if it is not `chromium` on the path. */
export function launch() {
  const executablePath =
    process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  // Chromium must talk to nothing but the page's server.
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return chromium.launch({ executablePath, args });
}
