// Carries out each tutorial as its page has it, outside the checkout, and compares the output that the page shows.
// Usage: node scripts/check-tutorials.mjs [tarball] [pages]. Without a tarball it packs the present build.
//
// A fenced block of a page is one of these:
//   sh             commands that must succeed
//   sh fails       commands that must fail
//   sh repeat      commands that are run again until they print what is shown
//   sh background  a command that keeps running; "sh restart" first ends the last such one with Ctrl-C
//   text           lines that the commands before it print, in this order and among others. "…" stands for any text
//   diff           a change to the file that the sentence before it names last
//   anything else  the content of that file
// Only the ports differ from the page, so that the tutorials can run side by side.
import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  writeFileSync
} from "node:fs"
import { createServer } from "node:net"
import { tmpdir } from "node:os"
import { basename, join, resolve } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { stripVTControlCharacters } from "node:util"
import { filesUnder, root } from "./workspaces.mjs"

const ports = ["8545", "3000"]
const longestWaitMillis = 60_000
const longestCommandMillis = 300_000

// A reader has neither this checkout's programs nor its settings.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(ETH_|DATABASE_URL|npm_(?!config_))/.test(name))
  ),
  PATH: process.env.PATH.split(":")
    .filter((folder) => !folder.includes("node_modules/.bin"))
    .join(":"),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  no_proxy: ["127.0.0.1", process.env.no_proxy ?? process.env.NO_PROXY].filter(Boolean).join()
}

const running = new Set()

/** Runs commands in a process group of their own, as a terminal does. */
const start = (commands, cwd) => {
  const child = spawn("bash", ["-ec", commands], { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] })
  const job = {
    output: "",
    code: undefined,
    signal: (name) => {
      try {
        if (running.has(job)) process.kill(-child.pid, name)
      } catch (error) {
        if (error.code !== "ESRCH") throw error
      }
    },
    ended: once(child, "close").then(([code, signal]) => {
      job.code = code ?? signal
      running.delete(job)
    })
  }
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding("utf8").on("data", (text) => (job.output += text))
  running.add(job)
  return job
}

const stop = async (job, signal) => {
  job.signal(signal)
  const timer = setTimeout(() => job.signal("SIGKILL"), 5000)
  await job.ended
  clearTimeout(timer)
}

const run = async (commands, cwd) => {
  const job = start(commands, cwd)
  const timer = setTimeout(() => job.signal("SIGKILL"), longestCommandMillis)
  await job.ended
  clearTimeout(timer)
  return job
}

const linesOf = (text) =>
  stripVTControlCharacters(text)
    .split("\n")
    .map((line) => line.trim().replace(/ +/g, " "))
    .filter(Boolean)

/** The first line of the page that the output lacks. */
const missingLine = (shown, output) => {
  const printed = linesOf(output).values()
  return linesOf(shown).find((line) => {
    const pattern = new RegExp(`^${line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".*")}$`)
    for (let next = printed.next(); !next.done; next = printed.next()) if (pattern.test(next.value)) return false
    return true
  })
}

const stepsOf = (text) => {
  const steps = []
  for (const { 1: info, 2: body, index } of text.matchAll(/^```(.+)\n([\s\S]*?)^```$/gm)) {
    const before = text.slice(0, index)
    const [language, mode] = info.split(" ")
    const line = before.split("\n").length
    if (language === "text") {
      if (steps.at(-1)?.language !== "sh" || steps.at(-1).shown)
        throw new Error(`line ${line}: output without a command`)
      steps.at(-1).shown = body
    } else {
      const file = /`([^`]+)`:\n\n$/.exec(before)?.[1]
      if (language !== "sh" && file === undefined)
        throw new Error(`line ${line}: a block without a file's name before it`)
      if (mode !== undefined && !["fails", "repeat", "background", "restart"].includes(mode)) {
        throw new Error(`line ${line}: an unknown kind of block`)
      }
      steps.push({ language, mode, body, file, line, shown: "" })
    }
  }
  if (!steps.some(({ shown }) => shown)) throw new Error("The page shows no output")
  return steps
}

const patch = (file, diff) => {
  const side = (without) => diff.replace(new RegExp(`^[${without}].*\n`, "gm"), "").replace(/^./gm, "")
  const parts = readFileSync(file, "utf8").split(side("+"))
  if (parts.length !== 2) throw new Error(`The change fits ${parts.length - 1} places in ${basename(file)}`)
  writeFileSync(file, parts.join(side("-")))
}

const requireOutput = ({ mode, shown }, { code, output }, isCodeRight) => {
  const missing = missingLine(shown, output)
  if (!isCodeRight) throw new Error(`It ${mode === "fails" ? "should have failed" : `ended with ${code}`}:\n${output}`)
  if (missing !== undefined) throw new Error(`It did not print "${missing}":\n${output}`)
}

/** One reader's folder and terminals. */
class Reader {
  terminals = []

  constructor(folder) {
    this.cwd = folder
    this.cwdFile = join(folder, ".cwd")
  }

  async follow(step) {
    const { language, mode, body, file } = step
    if (language === "diff") return patch(join(this.cwd, file), body)
    if (language !== "sh") return writeFileSync(join(this.cwd, file), body)
    if (mode === "restart") await stop(this.terminals.pop(), "SIGINT")
    await (mode === "background" || mode === "restart" ? this.keepRunning(step) : this.runToEnd(step))
    const ended = this.terminals.find(({ code }) => code !== undefined)
    if (ended) throw new Error(`A command that should keep running has ended:\n${ended.output}`)
  }

  async keepRunning(step) {
    const job = start(step.body, this.cwd)
    this.terminals.push(job)
    const deadline = Date.now() + longestWaitMillis
    while (job.code === undefined && missingLine(step.shown, job.output) && Date.now() < deadline) await sleep(50)
    requireOutput(step, job, job.code === undefined)
  }

  async runToEnd(step) {
    // `set -e` alone overlooks a failure on the left of `&&`.
    const commands = step.body.trimEnd().replace(/$/gm, " || exit")
    const attempt = () => run(`${commands}\npwd > '${this.cwdFile}'`, this.cwd)
    const deadline = Date.now() + longestWaitMillis
    let job = await attempt()
    while (step.mode === "repeat" && missingLine(step.shown, job.output) && Date.now() < deadline) {
      job = await sleep(1000).then(attempt)
    }
    requireOutput(step, job, (job.code === 0) !== (step.mode === "fails"))
    if (job.code === 0) this.cwd = readFileSync(this.cwdFile, "utf8").trim()
  }

  /** Neither tsx nor `effect-web3 deploy` checks types. */
  async checkTypes() {
    const files = readdirSync(this.cwd).filter((name) => name.endsWith(".ts"))
    const types = `--types node --typeRoots '${join(root, "node_modules/@types")}'`
    const options = `--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext ${types}`
    const { code, output } = await run(
      `'${join(root, "node_modules/.bin/tsc")}' ${options} ${files.join(" ")}`,
      this.cwd
    )
    if (code !== 0) throw new Error(`Its files do not compile:\n${output}`)
  }
}

const freePorts = async (count) => {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"))
  await Promise.all(servers.map((server) => once(server, "listening")))
  const numbers = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), "close")))
  return numbers
}

const check = async (page, tarball, folder, ownPorts) => {
  const startedAt = Date.now()
  const reader = new Reader(folder)
  let where = basename(page)
  try {
    const anyPort = new RegExp(`\\b(${ports.join("|")})\\b`, "g")
    const text = readFileSync(page, "utf8").replace(anyPort, (port) => ownPorts[ports.indexOf(port)])
    const name = /effect-web3-[\d.]+\.tgz/.exec(text)?.[0]
    if (name === undefined) throw new Error("The page installs no tarball")
    mkdirSync(folder)
    copyFileSync(tarball, join(folder, name))
    for (const step of stepsOf(text)) {
      where = `${basename(page)}:${step.line}`
      await reader.follow(step)
    }
    where = basename(page)
    await reader.checkTypes()
    console.log(`${where} works (${Math.round((Date.now() - startedAt) / 1000)} s)`)
  } catch (error) {
    console.error(`${where}: ${error.message}`)
    process.exitCode = 1
  } finally {
    await Promise.all(reader.terminals.map((job) => stop(job, "SIGTERM")))
  }
}

/** Each install unpacks some 27,000 files, which is much quicker in memory, if there is room and programs may run there. */
const scratchParent = () => {
  try {
    const mount = readFileSync("/proc/mounts", "utf8")
      .match(/ \/dev\/shm .*/g)
      .at(-1)
    const { bavail, bsize } = statfsSync("/dev/shm")
    return !mount.includes("noexec") && bavail * bsize > 2 ** 31 ? "/dev/shm" : tmpdir()
  } catch {
    return tmpdir()
  }
}

const scratch = mkdtempSync(join(scratchParent(), "tutorials-"))
process.on("exit", () => {
  for (const job of running) job.signal("SIGKILL")
  rmSync(scratch, { recursive: true, force: true })
})
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1))

const pack = () => {
  const args = ["pack", "--ignore-scripts", "--loglevel=error", "--pack-destination", scratch]
  return join(scratch, execFileSync("npm", args, { cwd: root, encoding: "utf8" }).trim().split("\n").at(-1))
}

const given = process.argv.slice(2).map((path) => resolve(path))
const named = given.filter((path) => path.endsWith(".md"))
const pages = named.length > 0 ? named : filesUnder(join(root, "docs/tutorials"), /\.md$/)
const tarball = given.find((path) => !named.includes(path)) ?? pack()
const free = await freePorts(pages.length * ports.length)
await Promise.all(
  pages.map((page) => check(page, tarball, join(scratch, basename(page, ".md")), free.splice(0, ports.length)))
)
