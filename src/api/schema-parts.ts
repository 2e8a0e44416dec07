import { type TLiteral, type TNull, type TSchema, type TUnion, Type } from "@sinclair/typebox";

type Literals<Choices extends readonly string[]> = { -readonly [Index in keyof Choices]: TLiteral<Choices[Index]> };

export function oneOf<const Choices extends readonly string[]>(
  choices: Choices,
  options = {},
): TUnion<Literals<Choices>> {
  return Type.Union(
    choices.map((choice) => Type.Literal(choice)),
    options,
  ) as never;
}

export function orNull<Schema extends TSchema>(schema: Schema, description: string): TUnion<[Schema, TNull]> {
  return Type.Union([schema, Type.Null()], { description });
}
