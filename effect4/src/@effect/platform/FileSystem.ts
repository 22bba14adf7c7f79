export type { FileSystem } from "effect/FileSystem"
