// Reads Mapbox vector tiles (version 2.1 of the specification), as far as our own tiles use it.

const EXTENT = 4096;
const POLYGON = 3;
const CLOSE_PATH = 7;
const utf8 = new TextDecoder();

class Reader {
  constructor(bytes) {
    this.bytes = bytes;
    this.at = 0;
  }

  get more() {
    return this.at < this.bytes.length;
  }

  varint() {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
      if (!(byte & 128)) return value;
    }
  }

  take(count) {
    return this.bytes.subarray(this.at, (this.at += count));
  }
}

/** Calls back with each field of a protocol buffer: its number, and a number or bytes. */
function eachField(bytes, visit) {
  const reader = new Reader(bytes);
  while (reader.more) {
    const key = reader.varint();
    const wire = key & 7;
    const value =
      wire === 0 ? reader.varint() : reader.take(wire === 2 ? reader.varint() : wire === 1 ? 8 : 4);
    visit(key >> 3, value);
  }
}

const signed = (zigzag) => (zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2);

function valueOf(bytes) {
  let value;
  eachField(bytes, (type, raw) => {
    const view = () => new DataView(raw.buffer, raw.byteOffset);
    if (type === 1) value = utf8.decode(raw);
    else if (type === 2) value = view().getFloat32(0, true);
    else if (type === 3) value = view().getFloat64(0, true);
    else value = type === 6 ? signed(raw) : raw;
  });
  return value;
}

function ringsOf(bytes) {
  const reader = new Reader(bytes);
  const rings = [];
  let [x, y] = [0, 0];
  while (reader.more) {
    const command = reader.varint();
    if ((command & 7) === CLOSE_PATH) continue;
    if ((command & 7) === 1) rings.push([]);
    for (let count = command >> 3; count > 0; count--) {
      x += signed(reader.varint());
      y += signed(reader.varint());
      rings.at(-1).push([x / EXTENT, y / EXTENT]);
    }
  }
  return rings;
}

/** The features of a tile. Their `rings` hold [x, y], from 0 to 1 across the tile. */
export function readTile(buffer) {
  const [features, keys, values] = [[], [], []];
  eachField(new Uint8Array(buffer), (_, layer) =>
    eachField(layer, (field, content) => {
      if (field === 2) features.push(content);
      if (field === 3) keys.push(utf8.decode(content));
      if (field === 4) values.push(valueOf(content));
    }),
  );
  return features.map((bytes) => {
    const feature = { properties: {}, rings: [] };
    eachField(bytes, (field, content) => {
      if (field === 3) feature.isPolygon = content === POLYGON;
      if (field === 4) feature.rings = ringsOf(content);
      if (field !== 2) return;
      for (const tags = new Reader(content); tags.more;) {
        feature.properties[keys[tags.varint()]] = values[tags.varint()];
      }
    });
    return feature;
  });
}
