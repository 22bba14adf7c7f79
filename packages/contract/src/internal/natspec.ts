import type { Doc } from "./artifactModel.js"
import { at, entriesAt, textAt } from "./artifactText.js"

const textsAt = (json: unknown, key: string): Array<[string, string]> =>
  entriesAt(json, key).filter((entry): entry is [string, string] => typeof entry[1] === "string")

const merge = (user: unknown, dev: unknown): Doc => {
  // Old compilers give the constructor's notice as bare text, and one `return` for all outputs.
  const notice = typeof user === "string" ? user : textAt(user, "notice")
  const returned = textAt(dev, "return")
  return {
    text: [textAt(dev, "title"), notice, textAt(dev, "details")].filter(Boolean).join("\n\n"),
    params: new Map(textsAt(dev, "params")),
    returns: returned
      ? [returned]
      : textsAt(dev, "returns").map(([name, text]) => (/^_\d+$/.test(name) ? text : `${name}: ${text}`))
  }
}

const sections = { methods: "function", events: "event", errors: "error" }

// An error may be declared more than once, so its documentation is a list.
const first = (value: unknown): unknown => (Array.isArray(value) ? value[0] : value)

export const natspec = (userdoc: unknown, devdoc: unknown): ReadonlyMap<string, Doc> => {
  const docs = new Map([["contract", merge(userdoc, devdoc)]])
  for (const [section, kind] of Object.entries(sections)) {
    for (const [signature] of [...entriesAt(userdoc, section), ...entriesAt(devdoc, section)]) {
      const doc = merge(first(at(userdoc, section, signature)), first(at(devdoc, section, signature)))
      docs.set(signature === "constructor" ? signature : `${kind} ${signature}`, doc)
    }
  }
  return docs
}
