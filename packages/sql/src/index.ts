export * as Indexer from "./Indexer.js"
export * as Outbox from "./Outbox.js"
export * as SqlCheckpoints from "./SqlCheckpoints.js"
export * as SqlJournal from "./SqlJournal.js"
