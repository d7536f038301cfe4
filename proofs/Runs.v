(** * The hypotheses on runs can be met

    Each method has a run from every start, and the paper's schedule meets the conditions on β. *)

From Varineq Require Export Clipping Popov.

(** ** Runs exist *)

Fixpoint orbit {A : Type} (next : nat → A → A) (start : A) (k : nat) :=
  match k with O => start | S j => next j (orbit next start j) end.

Section Runs.
  Context {vi : Problem}.
  Variable start : vector.

  Definition projection_run (rule : nat → R → R) (b : nat → R) : Run vi :=
    let u := orbit (λ k u, P (u - rule k (‖F u‖) · F u)) start in
    {| x := u; y := u; γ k := rule k (‖F (u k)‖); β := b |}.

  Definition korpelevich_run (rule : nat → R → R) (b : nat → R) : Run vi :=
    let move k u v := P (u - rule k (‖F u‖) · F v) in
    let u := orbit (λ k u, move k u (move k u u)) start in
    {| x := u; y k := move k (u k) (u k); γ k := rule k (‖F (u k)‖); β := b |}.

  (** The state is the triple of x_k, y_k and γ_k. *)
  Definition popov_run (rule : R → R → R) (y0 : vector) (γ0 : R) : Run vi :=
    let next (_ : nat) (s : vector * vector * R) :=
      let v := snd (fst s) in
      let u := P (fst (fst s) - snd s · F v) in
      let step := rule (‖F v‖) (‖u - v‖) in
      (u, P (u - step · F v), step) in
    let s := orbit next (start, y0, γ0) in
    {| x k := fst (fst (s k)); y k := snd (fst (s k)); γ k := snd (s k); β _ := 0 |}.
End Runs.

Theorem all_runs_exist : runs_exist.
Proof.
  intros vi start Hstart; split; [| split].
  - intros step; exists (korpelevich_run start (λ _, step) (λ _, 0)); now repeat split.
  - intros step y0 γ0 Hy0; exists (popov_run start step y0 γ0); repeat split; auto.
    now refine (from_one _ _).
  - intros b Hb; repeat split.
    + exists (projection_run start (λ k n, b k / max{1, n}) b);
        repeat split; [exact Hstart | apply Hb].
    + exists (projection_run start (λ k n, if Rlt_dec 0 n then b k / n else b k) b).
      repeat split; [exact Hstart | apply Hb].
    + exists (korpelevich_run start (λ k n, b k / max{1, n}) b);
        repeat split; [exact Hstart | apply Hb].
Qed.

(** ** The schedule β_k = a/(b + k) *)

Section Schedule.
  Variables (s : nat → R) (a b : R).
  Hypotheses (Ha : 0 < a) (Hb : 0 < b) (Schedule : ∀ k, s k = a / (b + INR k)).

  (** The sum grows like a logarithm. *)
  Lemma schedule_infinite : infinite_sum s.
  Proof.
    assert (Log : ∀ k, b + INR k ≤ b * exp (sum s k / a)).
    { induction k; [simpl; replace (0 / a) with 0 by lra; rewrite exp_0; lra |].
      pose proof (pos_INR k); rewrite S_INR; cbn [sum]; rewrite Schedule.
      replace (_ / a) with (sum s k / a + 1 / (b + INR k)) by (field; lra).
      rewrite exp_plus, <- Rmult_assoc; pose proof (exp_ineq1_le (1 / (b + INR k))).
      through ((b + INR k) * (1 + 1 / (b + INR k))); [right; field; lra | monotone]. }
    intros M; destruct (large_nat (b * exp (M / a))) as [k Hk]; exists k;
      apply Rnot_le_lt; intros H.
    assert (b * exp (sum s k / a) ≤ b * exp (M / a)) by monotone; specialize (Log k); lra.
  Qed.

  (** Each square is at most a multiple of 1/(b + k) − 1/(b + k + 1), and those telescope. *)
  Lemma schedule_squares : finite_sum (λ k, s k ^ 2).
  Proof.
    set (c := a ^ 2 * (1 + 1 / b)); assert (0 < c) by (unfold c; positive); exists (c / b).
    enough (Telescope : ∀ k, sum (λ k, s k ^ 2) k ≤ c / b - c / (b + INR k)).
    { intros k; specialize (Telescope k); assert (0 < c / (b + INR k)) by positive; lra. }
    induction k; [simpl; rewrite Rplus_0_r; lra |]; pose proof (pos_INR k).
    rewrite S_INR; cbn [sum]; rewrite Schedule.
    enough ((a / (b + INR k)) ^ 2 ≤ c / (b + INR k) - c / (b + (INR k + 1))) by lra.
    set (t := b + INR k); assert (b ≤ t) by (unfold t; lra).
    through (a ^ 2 * (1 + 1 / t) / (t * (t + 1))); [right; field; lra |].
    through (c / (t * (t + 1))); [unfold c; monotone | right; unfold t; field; lra].
  Qed.

  Lemma schedule_falls j k : (j <= k)%nat → 0 < s k ≤ s j.
  Proof. intros H%le_INR; rewrite !Schedule; split; [positive | monotone]. Qed.

  Lemma schedule_small ε : 0 < ε → ∃ k, s k ≤ ε.
  Proof.
    intros Hε; destruct (large_nat (a / ε)) as [k Hk]; exists k; rewrite Schedule.
    through (a / (a / ε)); [monotone | right; field; lra].
  Qed.
End Schedule.

(** Every β near 0 meets the conditions of Theorem 7.1. *)
Lemma small_enough_near_zero {vi : Problem} : smooth → 0 < μ →
  ∃ ε, 0 < ε ∧ ∀ b, 0 < b ≤ ε → small_enough b.
Proof.
  intros (_ & HL0 & HL1 & _) Hμ; set (K := K0 + K1 + K2); set (L := (L0 + L1) * exp (L1 * 1)).
  assert (0 ≤ K ∧ 0 ≤ L) as [] by (unfold K, L; split; positive).
  exists (1 / (1 + K + L + 4 * μ)); split; [positive |]; intros b [Hb Below].
  assert (b * (1 + K + L + 4 * μ) ≤ 1).
  { through (1 / (1 + K + L + 4 * μ) * (1 + K + L + 4 * μ)); [monotone | right; field; lra]. }
  assert (0 ≤ b * K ∧ 0 ≤ b * L ∧ 0 ≤ b * μ) by (repeat split; positive).
  repeat split; [fold K; lra | | apply le_div; lra].
  apply Rle_lt_trans with ((L0 + L1) * b * exp (L1 * 1)); [monotone | unfold L in *; lra].
Qed.

Theorem schedule_converges : the_papers_schedule_converges.
Proof.
  intros vi run a b Complete All Ha Hb Schedule Steps;
    pose proof All as (Smooth & _ & _ & _ & Hμ & _).
  pose proof (schedule_infinite β a b Ha Hb Schedule); split; intros Method.
  - apply projection_converges; auto; now apply (schedule_squares β a b).
  - destruct (small_enough_near_zero Smooth Hμ) as (ε & Hε & Small).
    destruct (schedule_small β a b Ha Hb Schedule ε Hε) as [N HN].
    destruct (falling_beta vi run N Smooth) as [Hδ FromN].
    + apply Small; split; [apply Steps | exact HN].
    + now apply (schedule_falls β a b).
    + apply clipped_converges with (N := N) (margin := δ N); auto; apply FromN.
Qed.
