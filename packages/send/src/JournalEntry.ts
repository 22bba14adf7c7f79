// How a Journal's entry is read and given up. It is for this library's own packages.

export { idOf, isKey, isLasting, maxKeyLength } from "@effect-web3/journal"
export { differences, nothing } from "./internal/content.js"
export { isCancelRequested, isRefusedButMinable, isSigned, pendingOf, staysCancelled } from "./internal/entry.js"
export { evict, forget } from "./internal/journal/changes.js"
