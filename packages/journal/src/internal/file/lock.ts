// A lock that a killed process cannot leave held. Each holder listens on a socket in a folder beside the file, and the
// system closes that socket when the process dies. A process id would not do: containers reuse them.
import { createHash, randomBytes } from "node:crypto"
import { mkdir, mkdtemp, readdir, rename, rm, rmdir, symlink } from "node:fs/promises"
import { connect, createServer, type Server } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { removeFile } from "./disk.js"

export type Unlock = () => Promise<void>

const listen = (address: string): Promise<Server> =>
  new Promise((resolve, reject) => {
    // It is left to the asker to hang up, because Bun takes a connection that is closed at once for a refused one.
    const server = createServer((socket) => socket.on("error", () => {}).unref())
    server.once("error", reject).listen(address, () => resolve(server.unref()))
  })

// It stops listening at once. Its callback would wait for every asker.
const stop = async (server: Server): Promise<void> => void server.close()

const isAlive = (address: string): Promise<boolean> =>
  new Promise((resolve) => {
    const socket = connect(address, () => resolve(Boolean(socket.destroy())))
    socket.once("error", ({ code }: NodeJS.ErrnoException) => resolve(code !== "ECONNREFUSED" && code !== "ENOENT"))
  })

// A socket's path holds about a hundred bytes, so a longer one is reached through a link.
const withShortPath = async <A>(folder: string, use: (folder: string) => Promise<A>): Promise<A> => {
  if (Buffer.byteLength(folder) <= 80) return use(folder)
  const scratch = await mkdtemp(join(tmpdir(), "lock"))
  try {
    await symlink(folder, join(scratch, "l"))
    return await use(join(scratch, "l"))
  } finally {
    await rm(scratch, { recursive: true })
  }
}

const tryFolder = async (folder: string): Promise<Unlock | undefined> => {
  await mkdir(folder, { recursive: true })
  const mine = randomBytes(6).toString("hex")
  return withShortPath(folder, async (short) => {
    // It gets its name only once it listens, so a named socket that does not answer is a dead one.
    const server = await listen(join(short, `.${mine}`))
    const unlock: Unlock = async () => {
      await removeFile(join(folder, mine))
      await stop(server)
      await rmdir(folder).catch(() => undefined)
    }
    try {
      await rename(join(folder, `.${mine}`), join(folder, mine))
      for (const other of await readdir(folder)) {
        if (other === mine || other.startsWith(".")) continue
        if (await isAlive(join(short, other))) return void (await unlock())
        await removeFile(join(folder, other))
      }
      return unlock
    } catch (error) {
      // Left listening, the socket would hold the lock against this very process.
      await unlock().catch(() => stop(server))
      throw error
    }
  })
}

const tryPipe = async (path: string): Promise<Unlock | undefined> => {
  const name = createHash("sha256").update(path.toLowerCase()).digest("hex")
  const server = await listen(`\\\\.\\pipe\\effect-web3-${name}`).catch(() => undefined)
  return server && (() => stop(server))
}

/** Locks a file by its real path. `undefined` when a live process holds it. */
export const lock = async (path: string): Promise<Unlock | undefined> => {
  // Two that start at the same moment both step back, and one may take the folder with it, so each tries a few times.
  for (let triesLeft = 4; ; triesLeft--) {
    const attempt = process.platform === "win32" ? tryPipe(path) : tryFolder(`${path}.lock`)
    const unlock = await (triesLeft === 0 ? attempt : attempt.catch(() => undefined))
    if (unlock !== undefined || triesLeft === 0) return unlock
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 40))
  }
}
