import { join } from "node:path"
import { Effect, Option, Stream } from "effect"
import { IpfsError } from "../IpfsError.js"
import { type Disk, disk } from "./disk.js"
import type { Content, Part } from "./multipart.js"

/** A tree of files for `add`. */
export interface Directory<E = never, R = never> {
  readonly _tag: "Directory"
  /** Depth first, with paths from the directory. */
  readonly parts: Stream.Stream<Part<E | IpfsError, R>, E | IpfsError, R>
}

export const invalid = (detail: string): IpfsError => new IpfsError({ reason: "InvalidInput", command: "add", detail })

/** Kubo would drop or merge the others without a word. */
export const isName = (name: string): boolean => !/^\.{0,2}$|[/\0]|\p{Surrogate}/u.test(name)

/** A directory from content by path, such as `{ "img/logo.png": bytes }`. */
export const files = <E = never, R = never>(contents: Readonly<Record<string, Content<E, R>>>): Directory<E, R> => ({
  _tag: "Directory",
  parts: Stream.suspend(() => {
    // With the lowest character for the separator, everything below a path sorts right after it.
    const keys = Object.keys(contents)
    const bad = keys.find((path) => !path.split("/").every(isName))
    if (bad !== undefined)
      return Stream.fail(invalid(`${JSON.stringify(bad)} is not a plain relative path like "a/b.txt"`))
    const paths = keys
      .map((path) => path.replaceAll("/", "\0"))
      .sort()
      .map((path) => path.replaceAll("\0", "/"))
    const clash = paths.find((path, index) => paths[index + 1]?.startsWith(`${path}/`))
    return clash === undefined
      ? Stream.fromIterable(paths.map((path) => ({ path, content: contents[path] })))
      : Stream.fail(invalid(`${JSON.stringify(clash)} is both a file and a directory`))
  })
})

/**
 * A directory on disk, read as it is sent. As with `ipfs add -r`, symlinks are kept and not followed, and names that
 * start with a dot are left out unless `hidden` is set.
 */
export const directory = (root: string, options?: { readonly hidden?: boolean | undefined }): Directory => {
  type Parts = Directory["parts"]
  const unreadable = (error: Error) => (error instanceof IpfsError ? error : invalid(`cannot read ${error.message}`))

  const below = (fs: Disk, parent: string): Parts =>
    Stream.fromIterableEffect(Effect.map(fs.readDirectory(join(root, parent)), (names) => names.sort())).pipe(
      Stream.mapError(unreadable),
      Stream.filter((name) => options?.hidden === true || !name.startsWith(".")),
      Stream.flatMap((name) => Stream.unwrap(Effect.mapError(visit(fs, parent + name), unreadable)))
    )

  const visit = (fs: Disk, path: string): Effect.Effect<Parts, Error> =>
    Effect.gen(function* () {
      const file = join(root, path)
      const target = yield* Effect.option(fs.readLink(file))
      if (Option.isSome(target)) return Stream.succeed({ path, type: "symlink", content: target.value } as const)
      const { type } = yield* fs.stat(file)
      if (type === "Directory")
        return Stream.concat(Stream.succeed({ path, type: "directory" } as const), below(fs, `${path}/`))
      if (type === "File") return Stream.succeed({ path, content: Stream.mapError(fs.stream(file), unreadable) })
      return yield* invalid(`${file} is a ${type}, which IPFS cannot hold`)
    })

  return { _tag: "Directory", parts: Stream.unwrap(Effect.map(disk, (fs) => below(fs, ""))) }
}
