import type { Controls } from "../../core/streams/controls";
import { Refusal } from "../../platform/base/refusal";
import type { Outgoing } from "./messages";
import { type Parameter, parametersOf, type WireValue, wantedValue, wireValueOf } from "./parameters";

/** PARAM_ACK */
const ACK = { accepted: 0, valueUnsupported: 1, failed: 2, inProgress: 3 };

function valuesOf(parameters: Parameter[]): (Outgoing & { name: "PARAM_EXT_VALUE" })[] {
  return parameters.map((parameter, paramIndex) => ({
    name: "PARAM_EXT_VALUE",
    fields: { ...wireValueOf(parameter), paramIndex, paramCount: parameters.length },
  }));
}

/** The extended parameter protocol, for one stream's controls. */
export class ParameterServer {
  private told: Outgoing[] | undefined;

  /** With no controls, as under the gst-launch engine, it has no parameters. */
  constructor(
    private readonly controls: Controls | undefined,
    private readonly explain: (refusal: Refusal) => void,
  ) {}

  get known(): Parameter[] {
    return parametersOf(this.controls?.list() ?? []);
  }

  /** As `known`, once a camera has been asked for its own values. */
  async refreshed(): Promise<Parameter[]> {
    return parametersOf((await this.controls?.read()) ?? []);
  }

  async list(): Promise<Outgoing[]> {
    return valuesOf(await this.refreshed());
  }

  /** By its index, or for -1 by its id. The protocol has no answer for one that is not there. */
  async read(index: number, id: string): Promise<Outgoing[]> {
    return valuesOf(await this.refreshed()).filter(({ fields }) =>
      index < 0 ? fields.paramId === id : fields.paramIndex === index,
    );
  }

  /** The values that have changed since the last call, whoever changed them. */
  takeChanges(): Outgoing[] {
    const { told } = this;
    this.told = valuesOf(this.known);
    return told ? this.told.filter((value, index) => !Bun.deepEquals(value, told[index])) : [];
  }

  inProgress(request: WireValue): Outgoing {
    return this.ack(request, ACK.inProgress);
  }

  async set(request: WireValue): Promise<Outgoing> {
    const parameter = this.find(request);
    const value = parameter && wantedValue(parameter, request);
    if (!parameter || value === undefined) return this.ack(request, ACK.valueUnsupported);
    try {
      await this.controls?.set(parameter.control.name, value);
      return this.ack(request, ACK.accepted);
    } catch (error) {
      const refusal = Refusal.from(error);
      this.explain(refusal);
      return this.ack(request, refusal.reason === "bad_request" ? ACK.valueUnsupported : ACK.failed);
    }
  }

  private find({ paramId }: WireValue): Parameter | undefined {
    return this.known.find(({ id }) => id === paramId);
  }

  /** With the value that it has now, to which a ground station puts its display back. */
  private ack(request: WireValue, paramResult: number): Outgoing {
    const parameter = this.find(request);
    return { name: "PARAM_EXT_ACK", fields: { ...(parameter ? wireValueOf(parameter) : request), paramResult } };
  }
}
