import { execFile } from "node:child_process"
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { promisify } from "node:util"
import { root } from "../../scripts/workspaces.mjs"

/** The folder of scripts/check-install.sh. It has the tarballs in `packs`, and an install by npm in `tarball`. */
export const installs: string = process.env.INSTALLS!
if (!installs) throw new Error("Run these tests with scripts/check-install.sh")

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

export const pinned: Record<string, string> = manifest.devDependencies

export const tarballOf = (name?: string): string =>
  join(installs, "packs", `${["effect-web3", name, manifest.version].filter(Boolean).join("-")}.tgz`)

export const node22: string = join(root, ".cache/node22/bin/node")

/** A new folder, with no `node_modules` above it unless `parent` has one. */
export const folderIn = (parent: string = installs): string => mkdtempSync(join(parent, "run-"))

export const write = (folder: string, files: Record<string, string | object>): void => {
  mkdirSync(folder, { recursive: true })
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content))
  }
}

export interface Output {
  readonly stdout: string
  readonly stderr: string
}

const exec = ([file, ...args]: ReadonlyArray<string>, cwd: string, env: NodeJS.ProcessEnv): Promise<Output> =>
  promisify(execFile)(file!, args, { cwd, env, timeout: 170_000 }).catch((error) => {
    throw Object.assign(error, { message: `${error.message}\n${error.stdout}` })
  })

const pathWithNode22 = `${dirname(node22)}:${process.env.PATH}`

/** Runs a user's program, which gets no setting of ours but these. It must end by itself, with the code 0. */
export const run = (command: ReadonlyArray<string>, cwd: string, env: Record<string, string> = {}): Promise<Output> =>
  exec(command, cwd, { PATH: pathWithNode22, HOME: installs, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env })

/** Runs a tool, with the settings that lead it to the registry. */
export const tool = (command: ReadonlyArray<string>, cwd: string): Promise<Output> => exec(command, cwd, process.env)

/** Installs on Node 22, strictly: a package sees only what it declares. */
export const pnpmInstall = async (folder: string, settings: object = {}): Promise<void> => {
  // pnpm asks for a decision on each install script, and none of these is needed.
  const allowBuilds = {
    "@foundry-rs/anvil": false,
    "@parcel/watcher": false,
    esbuild: false,
    "msgpackr-extract": false
  }
  write(folder, { "pnpm-workspace.yaml": { hoist: false, strictPeerDependencies: true, allowBuilds, ...settings } })
  const pnpm = join(root, "tools/pnpm/node_modules/.bin/pnpm")
  const store = `--store-dir=${join(installs, "pnpm-store")}`
  await exec([pnpm, "install", "--prefer-offline", store], folder, { ...process.env, PATH: pathWithNode22 })
}
