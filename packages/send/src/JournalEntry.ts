// What can be read off a Journal's entry. It is for this library's own packages.
export { differences } from "./internal/content.js"
export { idOf, isKey, isSigned, maxKeyLength, pendingOf, staysCancelled } from "./internal/entry.js"
export { isLasting } from "./internal/journal/failures.js"
