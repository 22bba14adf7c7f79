export const root: string
export const workspaces: ReadonlyArray<{ readonly name: string; readonly directory: string }>
export const withNeeds: (name: string) => ReadonlyArray<string>
