import type { Fields, ParameterSets } from "../codecs/codec";
import { setsIn } from "../codecs/nal-units";

/** The fields with those parameter sets of a camera's SDP that are what they claim to be. VStarcam's are not. */
export function soundSetsOf(codec: ParameterSets, fields: Fields): Fields {
  const sound: Fields = new Map();
  for (const given of setsIn(codec, fields)) {
    const text = Buffer.from(given).toString("latin1");
    const unit = Buffer.from(text.replace(/^\0{2,3}./s, "").replace(/\0+$/, ""), "latin1");
    const field = unit.length > 2 && (unit[0] as number) < 0x80 ? codec.sets.get(codec.typeAt(unit, 0)) : undefined;
    if (field) sound.set(field, [sound.get(field) ?? [], unit.toString("base64")].flat().join(","));
  }
  return sound;
}
