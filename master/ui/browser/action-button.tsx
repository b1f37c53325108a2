import { render, type VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../common/errors.js';
import type { WorkerRow } from '../page-data.js';
import { post } from './requests.js';
import { session } from './session.js';
import { Problem } from './widgets.js';

interface Action {
  label: string;
  /** What it acts on, for the question and for screen readers. */
  subject: string;
  consequence: string;
  path: string;
  fields: Record<string, string>;
  /** Why it cannot be done; the dialog then only says so. */
  refusal?: string;
  /** It ends work, or leads to that. */
  isGrave?: boolean;
  asksReason?: boolean;
}

/** A button that asks before it changes the cluster. */
export function ActionButton(action: Action): VNode | null {
  if (!session.showsButtons) return null;
  return (
    <button
      class={action.isGrave ? 'danger' : undefined}
      aria-label={`${action.label} ${action.subject}`}
      onClick={() => ask(action)}
    >
      {action.label}
    </button>
  );
}

/** The question is drawn apart from its row, which may move, change or go while it is open. */
function ask(action: Action): void {
  const holder = document.body.appendChild(document.createElement('div'));
  const closed = (): void => {
    render(null, holder);
    holder.remove();
  };
  render(<Confirmation {...action} closed={closed} />, holder);
}

export function KillButton({
  kind,
  id,
  name,
}: {
  kind: 'app' | 'driver';
  id: string;
  name: string;
}): VNode {
  const consequence = `${id} and its executors are stopped. This cannot be undone.`;
  return (
    <ActionButton
      label="Kill"
      isGrave
      subject={name}
      consequence={consequence}
      path={`${kind}/kill/`}
      fields={{ id, terminate: 'true' }}
    />
  );
}

export function WorkerButtons({ id, host, state, cordon, isGone }: WorkerRow): VNode | null {
  if (isGone || !session.isAdmin) return null;
  const [draining, cordoned] = [state === 'DECOMMISSIONED', cordon !== undefined];
  return (
    <>
      <ActionButton
        label={cordoned ? 'Uncordon' : 'Cordon'}
        subject={host}
        consequence={
          cordoned
            ? `The cordon on ${id} is lifted.`
            : `${id} takes nothing new. What runs there goes on.`
        }
        path="workers/cordon/"
        fields={{ id, undo: String(cordoned) }}
        asksReason={!cordoned}
        refusal={session.drainRefusal?.replace(/\bdrain\b/g, 'cordon')}
      />
      <ActionButton
        label={draining ? 'Resume' : 'Drain'}
        isGrave={!draining}
        subject={host}
        consequence={
          draining
            ? `${id} stops draining.`
            : `${id} takes nothing new, and exits once its work and shuffle data are no longer needed.`
        }
        path="workers/kill/"
        fields={{ id, undo: String(draining) }}
        refusal={session.drainRefusal}
      />
    </>
  );
}

function Confirmation({
  label,
  subject,
  consequence,
  path,
  fields,
  refusal,
  asksReason,
  closed,
}: Action & { closed: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [problem, setProblem] = useState(refusal);
  const [reason, setReason] = useState('');
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  const confirm = (): void =>
    void post(path, asksReason ? { ...fields, reason } : fields).then(close, (error) =>
      setProblem(messageOf(error)),
    );
  return (
    <dialog ref={dialog} onClose={closed} aria-label={`${label} ${subject}`}>
      <h2>
        {label} {subject}?
      </h2>
      <p class="muted">{consequence}</p>
      {asksReason && !refusal && (
        <input
          aria-label="Reason"
          placeholder="Reason, for others to see"
          maxLength={200}
          onInput={(event) => setReason(event.currentTarget.value)}
          onKeyDown={(event) => {
            if (event.key !== 'Enter') return;
            event.preventDefault();
            confirm();
          }}
        />
      )}
      <Problem text={problem} />
      <div class="row">
        <button class="end" onClick={close}>
          Cancel
        </button>
        <button class="primary" disabled={refusal !== undefined} onClick={confirm}>
          {label}
        </button>
      </div>
    </dialog>
  );
}
