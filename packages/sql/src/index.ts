export * as SqlCheckpoints from "./SqlCheckpoints.js"
export * as SqlJournal from "./SqlJournal.js"
