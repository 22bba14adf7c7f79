/** Effect 4 has no documents to compose, so these are plain text. */
export type HelpDoc = string

export const h1 = (text: string): HelpDoc => text

export const p = (text: string): HelpDoc => text

export const sequence = (self: HelpDoc, that: HelpDoc): HelpDoc => `${self}\n\n${that}`

export const toAnsiText = (self: HelpDoc): string => self
