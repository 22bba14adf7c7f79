export * as Deploy from "./Deploy.js"
export * from "./Errors.js"
