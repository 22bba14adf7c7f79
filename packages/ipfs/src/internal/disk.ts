import { createReadStream } from "node:fs"
import { readdir, readlink, stat } from "node:fs/promises"
import type { FileSystem } from "@effect/platform/FileSystem"
import { Context, Effect, Option, Stream } from "effect"

/** The part of platform's `FileSystem` that reads a directory. */
export interface Disk {
  readonly readDirectory: (path: string) => Effect.Effect<Array<string>, Error>
  readonly readLink: (path: string) => Effect.Effect<string, Error>
  readonly stat: (path: string) => Effect.Effect<{ readonly type: string }, Error>
  readonly stream: (path: string) => Stream.Stream<Uint8Array, Error>
}

const attempt = <A>(work: () => Promise<A>): Effect.Effect<A, Error> =>
  Effect.tryPromise({ try: work, catch: (error) => error as Error })

const types = ["File", "Directory", "FIFO", "Socket", "BlockDevice", "CharacterDevice"] as const

const nodeDisk: Disk = {
  readDirectory: (path) => attempt(() => readdir(path)),
  readLink: (path) => attempt(() => readlink(path)),
  stat: (path) =>
    Effect.map(
      attempt(() => stat(path)),
      (stats) => ({ type: types.find((type) => stats[`is${type}`]()) ?? "Unknown" })
    ),
  stream: (path) =>
    Effect.acquireRelease(
      Effect.sync(() => createReadStream(path)),
      (file) => Effect.sync(() => file.destroy())
    ).pipe(
      Effect.map((file) => {
        const chunks: AsyncIterator<Uint8Array> = file[Symbol.asyncIterator]()
        return attempt(() => chunks.next()).pipe(
          Effect.mapError(Option.some),
          Effect.flatMap((next) => (next.done ? Effect.fail(Option.none<Error>()) : Effect.succeed(next.value))),
          Stream.repeatEffectOption
        )
      }),
      Stream.unwrapScoped
    )
}

// By key, so that platform is needed only by those who use it.
const ContextFileSystem = Context.GenericTag<FileSystem>("@effect/platform/FileSystem")

/** The `FileSystem` in the context, or else Node's. */
export const disk: Effect.Effect<Disk> = Effect.map(
  Effect.serviceOption(ContextFileSystem),
  (given): Disk => Option.getOrElse(given, () => nodeDisk)
)
