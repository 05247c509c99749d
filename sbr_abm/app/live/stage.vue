<template>
  <svg class="live-stage" :class="{ flat: stage.isFlat, moving: moving }" role="img"
       aria-label="The queues, and the pools that serve them"
       :viewBox="`-1 0 ${stage.box.width + 2} ${stage.box.height}`">
    <g v-for="flow in stage.flows" :key="flow.id" :stroke="flow.colour">
      <path class="flow" :d="flow.path" :style="{ strokeWidth: Math.max(flow.width, 1) }" />
      <path v-if="flow.width && stage.hasCurrents" class="current" :d="flow.path" />
    </g>
    <g v-for="(queue, index) in stage.queues" :key="'queue' + index" class="queue"
       :transform="`translate(0 ${queue.y})`" @click="choose(index)">
      <title>{{ queue.name }}: click to add it to the charts, or to take it out</title>
      <rect class="box" :width="stage.box.queueRight" height="80" rx="7" />
      <rect x="0" y="6" width="4" height="68" rx="2" :fill="queue.colour" />
      <text class="name" x="14" y="22">{{ queue.label }}</text>
      <text class="counts" :x="stage.box.queueRight - 12" y="22"><tspan class="waiting">{{ queue.waiting }}</tspan> waiting · share <tspan>{{ queue.share }}</tspan></text>
      <text class="small" x="14" y="70">{{ queue.figures }}</text>
      <text v-if="queue.unseen" class="small" x="12" y="46">…</text>
      <rect class="mark" x="-1" y="30" width="2" height="24" :style="{ transform: `translateX(${queue.mark}px)` }" />
    </g>
    <g v-for="(pool, index) in stage.pools" :key="'pool' + index" class="pool"
       :class="{ off: !pool.busy && !pool.idle }" :transform="`translate(${stage.box.poolLeft} ${pool.y})`">
      <title>{{ pool.name }}</title>
      <rect class="box" :width="stage.box.width - stage.box.poolLeft" :height="pool.height" rx="7" />
      <text class="name" x="12" :y="stage.isFlat ? 16 : 22">{{ pool.label }}</text>
      <text class="counts" :x="stage.box.width - stage.box.poolLeft - 12" :y="stage.isFlat ? 16 : 22"><tspan class="busy">{{ pool.busy }}</tspan> busy · <tspan class="idle">{{ pool.idle }}</tspan> idle</text>
    </g>
    <rect v-for="(cell, index) in stage.cells" :key="'server' + index" class="server" :class="cell[2]"
          :x="cell[0] - 8" :y="cell[1] - 8" width="16" height="16" rx="4" />
    <rect v-for="(bar, index) in stage.bars" :key="'bar' + index" class="bar"
          :x="bar.x" :y="bar.y" :width="bar.width" height="17" :fill="bar.fill" />
    <g>
      <circle v-for="customer in stage.customers" :key="customer.id" class="customer" r="6.3" :fill="customer.colour"
              :style="{ transform: place(customer.at), '--from': place(customer.from) }" />
    </g>
  </svg>
</template>

<script>
module.exports = {
  methods: {
    place([x, y]) {
      return `translate(${x}px, ${y}px)`;
    },
  },
};
</script>
