import { createHash } from "node:crypto"
import { appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Journal } from "@effect-web3/send"
import { Effect, Either, FastCheck as fc, Layer } from "effect"
import { tempDirectory } from "~test/databases"
import { entryOf, lane, put } from "~test/entries"

const open = <A, E>(path: string, use: (journal: Journal.Journal) => Effect.Effect<A, E>) =>
  Effect.provide(Effect.flatMap(Journal.Journal, use), Journal.layerFile(path))

const entries = [entryOf("a", 0, 1), entryOf("b", 1, 1), entryOf("c", 2)]
const readAll = (path: string) => open(path, (journal) => Effect.forEach(entries, ({ id }) => journal.get(id)))

const written = Effect.gen(function* () {
  const path = join(yield* tempDirectory, "journal")
  yield* open(path, (journal) => Effect.forEach(entries, (entry) => put(journal, entry)))
  return { path, text: readFileSync(path, "utf8") }
})

it.scopedLive("survives a last write that is torn anywhere, and writes on after it", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const lastLine = text.lastIndexOf("\n", text.length - 2) + 1
    const torn = [1, 9, 40, text.length - lastLine - 2].map((kept) => text.slice(0, lastLine + kept))
    for (const content of [...torn, `${text.slice(0, lastLine)}\0\0\0${text.slice(lastLine + 3)}`]) {
      writeFileSync(path, content)
      expect(yield* readAll(path)).toEqual([entries[0], entries[1], undefined])
      yield* open(path, (journal) => put(journal, entries[2]!))
      expect(readFileSync(path, "utf8")).toBe(text)
    }
  })
)

it.scopedLive("reads a file that an editor has saved as it reads the clean one", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    for (const content of [
      `\uFEFF${text}`,
      text.replaceAll("\n", "\r\n"),
      text.replaceAll("\n", "\n\n"),
      text.trimEnd()
    ]) {
      writeFileSync(path, content)
      yield* open(path, (journal) => put(journal, entryOf("d", 3)))
      expect(yield* readAll(path)).toEqual(entries)
    }
  })
)

it.scopedLive("refuses damage, a newer version and another file, and leaves them alone", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    for (const [content, reason] of [
      [text.replace('"key:b"', '"key:x"'), "Corrupt"],
      [text.replace('"key:b"', '"key:\0"'), "Corrupt"],
      [text.replace('"key:c"', '"key:x"'), "Corrupt"],
      [text.replace('"version":1', '"version":2'), "NewerVersion"],
      ['{"name":"my-project"}', "Corrupt"],
      ["", "Corrupt"]
    ]) {
      writeFileSync(path, content!)
      expect(yield* Effect.flip(readAll(path))).toMatchObject({ _tag: "JournalError", reason })
      expect(readFileSync(path, "utf8")).toBe(content)
    }
  })
)

it.scopedLive("never forgets an earlier entry in silence, whatever is done to the bytes", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const edit = fc.tuple(fc.nat(text.length), fc.nat(3), fc.uint8Array({ maxLength: 3 }))
    for (const [at, removed, added] of fc.sample(edit, { seed: 1, numRuns: 150 })) {
      writeFileSync(path, Buffer.concat([Buffer.from(text.slice(0, at)), added, Buffer.from(text.slice(at + removed))]))
      const result = yield* Effect.either(readAll(path))
      if (Either.isRight(result)) expect(result.right.slice(0, 2)).toEqual(entries.slice(0, 2))
      else expect(result.left._tag).toBe("JournalError")
    }
  })
)

it.scopedLive("gives entries or a JournalError for a line of any JSON with a right checksum", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const good = JSON.parse(text.trimEnd().split("\n").at(-1)!.slice(9))
    const changed = (whole: object, value: fc.Arbitrary<unknown>) =>
      fc.tuple(fc.constantFrom(...Object.keys(whole)), value).map(([name, value]) => ({ ...whole, [name]: value }))
    const junk = fc.option(fc.jsonValue({ maxDepth: 2 }), { nil: undefined })
    const record = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      changed(good, junk),
      changed(good.entry, junk).map((entry) => ({ ...good, entry }))
    )
    const deep = "[".repeat(20_000) + "]".repeat(20_000)
    const lines = fc.sample(record, { seed: 2, numRuns: 100 }).map((value) => JSON.stringify(value))
    for (const json of [...lines, deep, JSON.stringify({ ...good, entry: "deep" }).replace('"deep"', deep)]) {
      writeFileSync(path, `${text}${createHash("sha256").update(json).digest("hex").slice(0, 8)} ${json}\n`)
      const result = yield* Effect.either(readAll(path))
      if (Either.isRight(result)) expect(result.right.slice(0, 2)).toEqual(entries.slice(0, 2))
      else expect(result.left._tag).toBe("JournalError")
    }
  })
)

it.scopedLive("lets exactly one of several openers in, also on a long path", () =>
  Effect.gen(function* () {
    const path = join(yield* tempDirectory, "deep".repeat(40), "journal")
    const results = yield* Effect.replicateEffect(Effect.either(Layer.build(Journal.layerFile(path))), 3, {
      concurrency: 3
    })
    expect(results.map((result) => (Either.isLeft(result) ? result.left.reason : "Open")).sort()).toEqual([
      "Locked",
      "Locked",
      "Open"
    ])
  })
)

it.scopedLive("finds keys through its index, and does without one that is damaged, stale or missing", () =>
  Effect.gen(function* () {
    const path = join(yield* tempDirectory, "journal")
    const fill = (first: number) =>
      open(path, (journal) =>
        Effect.all(
          Array.from({ length: 2200 }, (_, index) =>
            put(journal, entryOf(`${first + index}`, first + index, first + index))
          ),
          { concurrency: "unbounded" }
        )
      )
    yield* open(path, (journal) => put(journal, entryOf("open", 9000)))
    yield* fill(0)
    const [shorter, stale] = [readFileSync(path), readFileSync(`${path}.index`)]
    yield* open(path, (journal) => put(journal, entryOf("7", 7)))
    yield* fill(2200)
    const probe = open(path, (journal) =>
      Effect.all({
        nonces: Effect.forEach(["0", "2199", "2200", "4399", "4400"], (key) =>
          Effect.map(journal.get(`key:${key}`), (entry) => entry?.nonce)
        ),
        unsettled: Effect.map(journal.unsettled(lane), (all) => all.map(({ id }) => id).sort()),
        mined: Effect.map(journal.minedAt(lane, 3000), (entry) => entry?.id),
        reopened: Effect.map(journal.get("key:7"), (entry) => entry?.outcome === undefined)
      })
    )
    const expected = {
      nonces: [0, 2199, 2200, 4399, undefined],
      unsettled: ["key:7", "key:open"],
      mined: "key:3000",
      reopened: true
    }
    const index = readFileSync(`${path}.index`)
    for (const content of [index, stale, Buffer.from(index).fill(0, 2000, 60_000), index.subarray(0, 10)]) {
      writeFileSync(`${path}.index`, content)
      expect(yield* probe).toEqual(expected)
    }
    rmSync(`${path}.index`)
    expect(yield* probe).toEqual(expected)

    const { size } = statSync(path)
    expect(yield* open(path, (journal) => journal.prune(2200))).toBe(2199)
    expect(yield* probe).toEqual({ ...expected, nonces: [undefined, undefined, 2200, 4399, undefined] })
    expect(statSync(path).size).toBeLessThan(size * 0.6)

    // A backup is put back beside a newer index.
    writeFileSync(`${path}.index`, index)
    writeFileSync(path, shorter)
    appendFileSync(path, "\n")
    expect((yield* probe).nonces).toEqual([0, 2199, undefined, undefined, undefined])
    expect(existsSync(`${path}.lock`)).toBe(false)
  })
)
