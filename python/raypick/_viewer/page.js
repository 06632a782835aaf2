// This follows jupyter_rfb's own script, in the same module, and adds to its two classes.
/* global AnywidgetRenderView, RendercanvasAnywidgetModel, getModifiers, getTimestamp */

const viewClass = AnywidgetRenderView.prototype
const modelClass = RendercanvasAnywidgetModel.prototype

// Its handler of typed text uses a name that it never defines, and would throw at each letter.
Object.defineProperty(viewClass, 'focus_el', { get () { return this._focusElement } })

// It reports only the size of the view that was resized last. One widget can have several views of different
// sizes, so each event also says how large its own view is.
const forwardEvent = viewClass.onEvent
viewClass.onEvent = function (event) {
  if (this.viewElement) {
    const style = window.getComputedStyle(this.viewElement)
    const size = [parseFloat(style.width), parseFloat(style.height)]
    if (size[0] > 0 && size[1] > 0) event.view_size = size
  }
  forwardEvent.call(this, event)
}

// page.css makes room under the picture for as many lines as the readout has.
const setTitle = viewClass.setTitle
viewClass.setTitle = function (title) {
  setTitle.call(this, title)
  const style = this.wrapperElement.style
  const lines = Math.max(title.split('\n').length, style.getPropertyValue('--raypick-lines') || 2)
  style.setProperty('--raypick-lines', lines)
}

function download (buffer) {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(new Blob([buffer], { type: 'image/png' }))
  link.download = 'raypick.png'
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

// Whether the user is writing in the element that has the focus. After a cell has run, the notebook puts the
// focus in a new, empty cell. That does not count once the mouse has moved on the viewer.
function isWriting (element, mouseHasMoved) {
  if (!element || element.closest('#rendercanvas-focus-element-container')) return false
  if (element.isContentEditable) return !mouseHasMoved || element.textContent !== ''
  return element.matches('input, textarea')
}

// jupyter_rfb hears keys only after a click in the picture. Before that, the notebook takes them for its own
// commands: M turns the cell into Markdown, and the viewer is gone. So the viewer also takes the keys while the
// mouse is over it or its toolbar, and while a button of its toolbar has the focus.
function listenForKeys (model, signal) {
  const live = model.anymodel.get('_dom_classes').find(name => /^raypick-[0-9a-f]{32}$/.test(name))
  const own = `:is(.${live} .renderview-wrapper, .${live}-toolbar)`
  const any = ':is(.raypick-viewer .renderview-wrapper, .raypick-toolbar)'
  let mouseHasMoved = false
  window.addEventListener('focusin', () => { mouseHasMoved = false }, { signal })
  window.addEventListener('pointermove', event => {
    if (event.movementX || event.movementY) mouseHasMoved = Boolean(event.target.closest?.(own))
  }, { signal, capture: true, passive: true })

  window.addEventListener('keydown', event => {
    const isUndo = event.key === 'z' && (event.ctrlKey || event.metaKey) && !document.activeElement?.isContentEditable
    const isPlain = !(event.ctrlKey || event.metaKey || event.altKey) || event.getModifierState('AltGraph')
    const isKnown = /^(\S|Escape|Delete|Backspace)$/.test(event.key)
    const isForThisViewer = document.querySelector(`${own}:hover`) ||
      (document.querySelector(`${own}:focus-within`) && !document.querySelector(`${any}:hover`))
    if (!(isUndo || (isPlain && isKnown)) || !isForThisViewer || isWriting(document.activeElement, mouseHasMoved)) return
    event.preventDefault()
    event.stopImmediatePropagation()
    if (event.repeat && !'[]'.includes(event.key)) return
    model.onEvent({ type: 'key_down', key: event.key, modifiers: isPlain ? [] : getModifiers(event), timestamp: getTimestamp() })
  }, { signal, capture: true })
}

// anywidget gives this module two seconds to load. If a busy page takes longer, the widget is still shown, but
// anywidget's handler fails on every message from the kernel, and the picture stays grey. In that case the
// messages go to ipywidgets' own handler, and the kernel is asked for the state that was missed.
async function recoverFromLateLoading (widget) {
  try {
    await widget._handle_comm_msg?.({ content: { data: { method: 'none' } } })
  } catch {
    const baseClass = Object.getPrototypeOf(Object.getPrototypeOf(widget))
    widget.comm?.on_msg(message => baseClass._handle_comm_msg.call(widget, message))
    widget.comm?.send({ method: 'request_state' }, {})
  }
}

const addView = modelClass.addView
modelClass.addView = function (view) {
  if (!this.raypickListeners) {
    this.raypickListeners = new AbortController()
    listenForKeys(this, this.raypickListeners.signal)
    this.anymodel.on('msg:custom', (message, buffers) => {
      if (message.type === 'raypick_save') download(buffers[0])
    })
    // Only a change hands out the widget behind `anymodel`. This one comes before the first frame is sent.
    const onFirstSight = widget => {
      this.anymodel.off('change:_has_visible_views', onFirstSight)
      if (widget) recoverFromLateLoading(widget)
    }
    this.anymodel.on('change:_has_visible_views', onFirstSight)
  }
  addView.call(this, view)
}

const closeModel = modelClass.close
modelClass.close = function () {
  this.raypickListeners?.abort()
  closeModel.call(this)
}
