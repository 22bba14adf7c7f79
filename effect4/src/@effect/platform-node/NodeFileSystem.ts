export { layer } from "@effect/platform-node-shared/NodeFileSystem"
