// JSON as people write it, with comments and trailing commas. No message here quotes the file: it may hold keys.
import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { InputError } from "./errors";
import { decodeText } from "./text";

export class JsonFile {
  readonly #name: string;
  readonly #text: string;
  readonly #tree: Node;

  constructor(name: string, bytes: Uint8Array) {
    this.#name = name;
    // Text that is pasted from a web page is often indented with no-break spaces.
    this.#text = decodeText(bytes).replaceAll("\u00a0", " ");
    const errors: ParseError[] = [];
    const tree = this.#unlessTooDeep(() => parseTree(this.#text, errors, { allowTrailingComma: true }));
    if (errors.length > 0 && this.#text.trim() !== "")
      throw this.#invalid(errors[0].offset, causeOf(errors[0]));
    if (!tree) throw new InputError(`${name} is empty`);
    this.#tree = tree;
  }

  /** `tidy` is applied to every string but the names of fields. */
  value(tidy: (text: string) => string): unknown {
    return this.#unlessTooDeep(() => this.#valueOf(this.#tree, tidy));
  }

  /** The line of a field, or of the nearest thing around it if it is missing. */
  lineOf(path: readonly PropertyKey[]): number {
    const node = findNodeAtLocation(this.#tree, [...path] as (string | number)[]);
    return node ? this.#lineAt(node.offset) : this.lineOf(path.slice(0, -1));
  }

  #valueOf({ type, value, children = [] }: Node, tidy: (text: string) => string): unknown {
    if (type === "array") return children.map((child) => this.#valueOf(child, tidy));
    if (type !== "object") return type === "string" ? tidy(value) : value;
    const fields = new Map<string, unknown>();
    for (const field of children) {
      const [name, content] = field.children as Node[];
      if (fields.has(name.value)) throw this.#invalid(name.offset, "this field is given twice");
      fields.set(name.value, this.#valueOf(content, tidy));
    }
    return Object.fromEntries(fields);
  }

  #unlessTooDeep<Value>(work: () => Value): Value {
    try {
      return work();
    } catch (error) {
      if ((error as Error).name !== "RangeError") throw error;
      throw new InputError(`${this.#name} is nested too deeply`);
    }
  }

  #lineAt(offset: number): number {
    return this.#text.slice(0, offset).split("\n").length;
  }

  #invalid(offset: number, cause: string): InputError {
    return new InputError(`${this.#name} is not valid JSON, at line ${this.#lineAt(offset)}: ${cause}`);
  }
}

function causeOf({ error }: ParseError): string {
  const code = printParseErrorCode(error);
  if (code === "InvalidSymbol") return "text must be in straight double quotes";
  return code.replace(/\B[A-Z]/g, " $&").toLowerCase();
}
