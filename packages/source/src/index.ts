export { makeSource, type Position, Resumable, type Source, type Step } from "./Source.js"
