// A tool-point scenario: the map, and beside it the slanted view.

import { byId, setText } from "./draw.js";
import { MazeMap } from "./map.js";
import { MapEditor } from "./map_editor.js";
import { Overview } from "./overview.js";

export class MapView {
  constructor(scene, editor) {
    Object.assign(this, { scene, editor, map: new MazeMap(byId("map"), scene) });
    new MapEditor(byId("map"), this.map, editor);
  }

  /** Obstacles come one a message, and are drawn together. */
  take() {
    this.due ||= requestAnimationFrame(() => {
      this.scene.obstacles = [...this.editor.obstacles.values()];
      this.map.drawObstacles();
      this.overview = this.due = null;
    });
  }

  show(frame) {
    this.map.show(frame);
    if (frame.arm?.length < 2) frame.arm = null;
    if (frame.arm ? !this.overview?.hasArm : !this.overview && this.scene.dimension === 3) {
      this.overview = new Overview(byId("overview"), this.scene, frame);
      byId("overview-card").hidden = false;
      setText(byId("overview-title"), frame.arm ? "Robot arm" : "From the side");
    }
    this.overview?.show(frame);
  }
}
