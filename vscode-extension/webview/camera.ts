/** Which part of a layout is in view. A point p of the layout is drawn at k * p + (x, y). */

import { boxOf, type Layout, type Point, type Rectangle, type Size, type Style } from "./layout";

export type Camera = Point & { k: number };

export const MARGIN = 16;
/** The scale at which the boxes' 12 pixel text is still 10 pixels. */
export const READABLE = 0.84;
const LARGEST = 1.1;
const CONTEXT = 120;
/** Narrow boxes suit a wide proof, and a straight edge suits a long chain. */
const TREES: Style[] = [undefined, "UL" as const, "UR" as const].flatMap((align) =>
  [48, 21].map((columns) => ({ shape: "tree", columns, align })),
);

export function scaleToFit({ width, height }: Size, view: Size): number {
  return Math.min(LARGEST, (view.width - 2 * MARGIN) / width, (view.height - 2 * MARGIN) / height);
}

/** The first style of tree that can be drawn nearly as large as any, with its scale. */
export function bestTree(sizeIn: (style: Style) => Size, view: Size): [Style, number] {
  const scaled = TREES.map((style): [Style, number] => [style, scaleToFit(sizeIn(style), view)]);
  const best = Math.max(...scaled.map(([, scale]) => scale));
  const enough = best >= READABLE ? Math.max(READABLE, 0.85 * best) : best;
  return scaled.find(([, scale]) => scale >= enough) as [Style, number];
}

/** The whole layout or, if that needs a scale below `smallest`, the part around its root. */
export function overview(layout: Layout, root: number, view: Size, smallest: number): Camera {
  const k = Math.max(smallest, scaleToFit(layout, view));
  if (layout.style.shape === "outline") {
    return { k, x: MARGIN, y: MARGIN };
  }
  const top = boxOf(layout, root);
  const isCut = k * layout.width > view.width - 2 * MARGIN + 1;
  const centre = top && isCut ? top.x + top.width / 2 : layout.width / 2;
  const spare = Math.max(0, view.height - 2 * MARGIN - k * layout.height);
  return { k, x: view.width / 2 - k * centre, y: MARGIN + spare / 3 };
}

/** The camera under which a box that has moved stays at its place on the screen. */
export function following({ k, x, y }: Camera, before: Point, after: Point): Camera {
  return { k, x: x + k * (before.x - after.x), y: y + k * (before.y - after.y) };
}

/** Pans as little as it can to show the boxes. Where not all fit, the earlier ones count for more. */
export function revealing(camera: Camera, boxes: Rectangle[], view: Size): Camera {
  const { k } = camera;
  const along = (at: "x" | "y", extent: "width" | "height") => {
    let [least, most] = [-Infinity, Infinity];
    for (const box of boxes) {
      const low = MARGIN - k * box[at];
      // Of a box that is larger than the view, the start shows.
      const high = Math.max(low, view[extent] - MARGIN - k * (box[at] + box[extent]));
      [least, most] = [Math.min(Math.max(least, low), most), Math.max(Math.min(most, high), least)];
    }
    return Math.min(Math.max(camera[at], least), most);
  };
  return { k, x: along("x", "width"), y: along("y", "height") };
}

/** As `revealing`. If it has to pan, it also shows some of what lies above and below the boxes. */
export function withContext(camera: Camera, boxes: Rectangle[], whole: Size, view: Size): Camera {
  const [first, last] = [boxes[0], boxes.at(-1)];
  const tight = revealing(camera, boxes, view);
  if (!first || !last || tight.y === camera.y) {
    return tight;
  }
  const edges = [
    Math.max(0, first.y - CONTEXT),
    Math.min(whole.height, last.y + last.height + CONTEXT),
  ];
  return revealing(camera, [...boxes, ...edges.map((y) => ({ ...first, y, height: 0 }))], view);
}
