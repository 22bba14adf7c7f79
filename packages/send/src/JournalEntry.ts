// What can be read off a Journal's entry. It is for this library's own packages.

export { idOf, isKey, isLasting, maxKeyLength } from "@effect-web3/journal"
export { differences } from "./internal/content.js"
export { isSigned, pendingOf, staysCancelled } from "./internal/entry.js"
