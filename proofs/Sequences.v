(** * Sequences of numbers: Lemmas B.3 and B.5, and how a decrease gives a rate or a limit *)

From Varineq Require Export Numbers.

(** ** Sums *)

Lemma sum_nonneg a k : (∀ i, (i < k)%nat → 0 ≤ a i) → 0 ≤ sum a k.
Proof. induction k; simpl; intros H; [lra |]; apply Rplus_le_le_0_compat; auto. Qed.

Lemma sum_constant a k : sum (λ _, a) k = a * INR k.
Proof. induction k; [simpl | rewrite S_INR; cbn [sum]; rewrite IHk]; ring. Qed.

Lemma sum_scaled a c k : sum (λ i, a i * c) k = sum a k * c.
Proof. induction k; simpl; [| rewrite IHk]; ring. Qed.

Lemma falling_from (a : nat → R) N : (∀ k, (N <= k)%nat → a (S k) ≤ a k) →
  ∀ j k, (N <= j <= k)%nat → a k ≤ a j.
Proof.
  intros H j k [Hj Hk]; induction Hk as [| k Hk IH]; [lra |].
  specialize (H k ltac:(lia)); lra.
Qed.

Lemma sum_grows a j k : (∀ i, 0 ≤ a i) → (j <= k)%nat → sum a j ≤ sum a k.
Proof. intros Ha; induction 1 as [| k]; simpl; [| specialize (Ha k)]; lra. Qed.

Lemma constant_infinite_sum : infinite_sum (λ _, 1).
Proof. intros M; destruct (large_nat M) as [k]; exists k; rewrite sum_constant; lra. Qed.

(** [tends_to] is the standard library's [Un_cv]. *)
Lemma sum_converges a : (∀ k, 0 ≤ a k) → finite_sum a →
  ∃ total, tends_to (sum a) total ∧ ∀ k, sum a k ≤ total.
Proof.
  intros Ha [M HM].
  assert (G : Un_growing (sum a)) by (intros k; apply sum_grows; auto).
  destruct (growing_cv _ G) as [total H]; [exists M; intros r [k ->]; apply HM |].
  exists total; split; [exact H | now apply growing_ineq].
Qed.

(** ** Lemma B.3 *)

Section Summable.
  Variables v z a b : nat → R.
  Hypothesis Signs : ∀ k, 0 ≤ v k ∧ 0 ≤ z k ∧ 0 ≤ a k ∧ 0 ≤ b k.
  Hypothesis Step : ∀ k, v (S k) ≤ (1 + a k) * v k - z k + b k.

  Notation growth := (product (λ i, 1 + a i)).

  Lemma growth_bounds k : 1 ≤ growth k ≤ exp (sum a k).
  Proof.
    induction k; simpl; [rewrite exp_0; lra |].
    rewrite exp_plus; pose proof (exp_ineq1_le (a k)); destruct (Signs k) as (_ & _ & ? & _).
    split; [nra | apply Rmult_le_compat; lra].
  Qed.

  Lemma summable_bound k : v k + sum z k ≤ growth k * (v O + sum b k).
  Proof.
    induction k; simpl; [lra |].
    destruct (Signs k) as (? & ? & ? & ?), (growth_bounds k); pose proof (Step k).
    assert (0 ≤ sum z k) by (apply sum_nonneg; intros; apply Signs).
    assert (0 ≤ a k * sum z k) by positive.
    assert (1 * b k ≤ growth k * (1 + a k) * b k) by (apply Rmult_le_compat_r; nra).
    apply (Rmult_le_compat_l (1 + a k)) in IHk; lra.
  Qed.

  (** By that bound v stays below some M. So v_k less the sum of M·a_i + b_i falls, and is bounded
      below. It converges, and so does the sum. *)
  Lemma summable_limits : finite_sum a → finite_sum b →
    (∃ limit, 0 ≤ limit ∧ tends_to v limit) ∧ finite_sum z.
  Proof.
    intros [A HA] [B HB]; set (M := exp A * (v O + B)).
    assert (Bound : ∀ k, 0 ≤ v k ≤ M ∧ sum z k ≤ M).
    { intros k; destruct (growth_bounds k), (Signs O), (Signs k); pose proof (summable_bound k).
      assert (0 ≤ sum z k) by (apply sum_nonneg; intros; apply Signs).
      assert (0 ≤ sum b k) by (apply sum_nonneg; intros; apply Signs).
      pose proof (exp_le _ _ (HA k)); specialize (HB k).
      assert (growth k * (v O + sum b k) ≤ M) by (unfold M; monotone); lra. }
    split; [| exists M; apply Bound].
    set (c k := M * a k + b k); assert (HM : 0 ≤ M) by (specialize (Bound O); lra).
    destruct (sum_converges c) as (total & Total & Below).
    { intros k; destruct (Signs k) as (? & ? & ? & ?); unfold c; positive. }
    { exists (M * A + B); intros k; specialize (HA k); specialize (HB k).
      replace (sum c k) with (M * sum a k + sum b k); [monotone |].
      clear HA HB; induction k; simpl; [| rewrite <- IHk; unfold c]; ring. }
    destruct (decreasing_cv (λ k, v k - sum c k)) as [rest Rest].
    { intros k; simpl; unfold c at 2; specialize (Step k).
      destruct (Signs k) as (? & ? & ? & ?), (Bound k) as [[]]; nra. }
    { exists total; intros r [k ->]; unfold opp_seq; specialize (Below k);
        specialize (Bound k); lra. }
    assert (Limit : tends_to v (rest + total)).
    { apply (Un_cv_ext (λ k, v k - sum c k + sum c k)); [intros; ring | now apply CV_plus]. }
    exists (rest + total); split; [| exact Limit].
    apply le_epsilon; intros ε Hε; destruct (Limit ε Hε) as [N HN].
    specialize (HN N (le_n N)); apply Rabs_def2 in HN; specialize (Bound N); lra.
  Qed.
End Summable.

Theorem summable_lemma : summable_lemma_derived.
Proof. split; [now apply summable_bound | now apply summable_limits]. Qed.

(** ** Lemma B.5 *)

(** One step: with s = a·x^q, we have x' ≤ x·exp(−s), so x'^(−q) ≥ x^(−q)·(1 + q·s). *)
Lemma polyak_step v w a q : 0 < q → 0 < v → 0 < w → w ≤ v - a * v ^^ (1 + q) →
  1 / v ^^ q + q * a ≤ 1 / w ^^ q.
Proof.
  intros Hq Hv Hw H; rewrite (power_succ v q) in H by lra.
  set (s := a * v ^^ q); pose proof (power_pos v q Hv).
  assert (W : w ≤ v * exp (- s)) by (pose proof (exp_ineq1_le (- s)); unfold s in *; nra).
  through (1 / (v * exp (- s)) ^^ q); [| monotone].
  rewrite power_mul, (power_exp (exp _)), ln_exp by positive.
  replace (q * - s) with (- (q * s)) by ring; rewrite exp_Ropp.
  pose proof (exp_pos (q * s)); pose proof (exp_ineq1_le (q * s)).
  through ((1 + q * s) / v ^^ q); [right; unfold s; field; lra |].
  through (exp (q * s) / v ^^ q); [monotone | right; field; lra].
Qed.

(** The lemma, with its premises asked only before k. *)
Lemma polyak_until (v a : nat → R) q k : 0 < q → (∀ i, 0 ≤ v i) →
  (∀ i, (i < k)%nat → 0 ≤ a i ∧ v (S i) ≤ v i - a i * v i ^^ (1 + q)) →
  v k ≤ v O * (1 + q * v O ^^ q * sum a k) ^^ (-1 / q).
Proof.
  intros Hq Hv Step; destruct (Hv k) as [Hk | <-]; [| specialize (Hv O); positive].
  assert (Hs : 0 ≤ sum a k) by (apply sum_nonneg, Step).
  assert (Grown : 0 < v O ∧ 1 / v O ^^ q + q * sum a k ≤ 1 / v k ^^ q).
  { clear Hs; induction k; simpl; [lra |]; destruct (Step k (le_n _)) as [Ha Hstep].
    assert (0 ≤ a k * v k ^^ (1 + q)) by positive.
    destruct IHk; [auto | lra |].
    apply polyak_step in Hstep; lra. }
  destruct Grown as [H0 Grown]; pose proof (power_pos _ q H0); pose proof (power_pos _ q Hk).
  apply (power_le_inv _ _ q); try positive.
  rewrite power_mul, (power_power _ _ q (-1)), (power_opp _ 1 (-1)), power_1
    by (positive || (field; lra)).
  assert (0 ≤ q * v O ^^ q * sum a k) by positive.
  through (1 / (1 / v k ^^ q)); [right; field; lra |].
  through (1 / (1 / v O ^^ q + q * sum a k)); [monotone | right; field; lra].
Qed.

Theorem polyak_lemma : polyak_lemma_printed.
Proof.
  intros v a q Hq Signs Step k; apply polyak_until; [exact Hq | apply Signs |].
  split; [apply Signs | apply Step].
Qed.

(** ** From a decrease to a rate *)

(** Lemma B.5 for the squares of distances, with q = (p − 2)/2. *)
Lemma sublinear_rate (E a : nat → R) p k : 2 < p → (∀ i, 0 ≤ E i) →
  (∀ i, (i < k)%nat → 0 ≤ a i ∧ E (S i) ^ 2 ≤ E i ^ 2 - a i * E i ^^ p) →
  E k ^ 2 ≤ E O ^ 2 * polyak ((p - 2) / 2 * E O ^^ (p - 2) * sum a k) p.
Proof.
  intros Hp HE Step; unfold polyak.
  rewrite <- (power_of_square (E O) ((p - 2) / 2)) by (auto; lra).
  replace (-2 / (p - 2)) with (-1 / ((p - 2) / 2)) by (field; lra).
  apply (polyak_until (λ i, E i ^ 2)); [lra | intros; positive |].
  intros i Hi; rewrite (power_of_square _ _ p) by (auto; lra); auto.
Qed.

Lemma steady_sublinear_rate (E : nat → R) a p k t : 2 < p → (∀ i, 0 ≤ E i) → 0 ≤ a →
  (∀ i, E (S i) ^ 2 ≤ E i ^ 2 - a * E i ^^ p) →
  t = (p - 2) / 2 * a * E O ^^ (p - 2) * INR k →
  E k ^ 2 ≤ E O ^ 2 * polyak t p.
Proof.
  intros Hp HE Ha Step Ht.
  replace t with ((p - 2) / 2 * E O ^^ (p - 2) * sum (λ _, a) k) by (rewrite sum_constant; lra).
  apply sublinear_rate; auto.
Qed.

Lemma linear_rate (E : nat → R) a k : (∀ i, 0 ≤ E i) →
  (∀ i, (i < k)%nat → E (S i) ≤ (1 - a) * E i) → E k ≤ E O * exp (- a * INR k).
Proof.
  intros HE; induction k; intros Step; [simpl; rewrite Rmult_0_r, exp_0; lra |].
  rewrite S_INR, Rmult_plus_distr_l, Rmult_1_r, exp_plus, <- Rmult_assoc.
  through (E k * exp (- a)); [| apply Rmult_le_compat_r; [positive | auto]].
  pose proof (exp_ineq1_le (- a)); specialize (Step k (le_n _)); specialize (HE k); nra.
Qed.

(** ** From a decrease to a limit *)

(** [vanishes E]: E_k is below any ε > 0 from some k on. *)
Definition vanishes (E : nat → R) := ∀ ε, 0 < ε → ∃ N, ∀ k, (N <= k)%nat → E k < ε.

(** If E stayed above ε, it would fall by a multiple of w_k in each step, and so below 0. *)
Lemma decrease_vanishes (E w : nat → R) N : (∀ k, 0 ≤ w k) → infinite_sum w →
  (∀ k, (N <= k)%nat → E (S k) ≤ E k) →
  (∀ ε, 0 < ε → ∃ c M, 0 < c ∧ ∀ k, (M <= k)%nat → ε ≤ E k → E (S k) ≤ E k - c * w k) →
  vanishes E.
Proof.
  intros Hw Infinite Falls Decrease ε Hε.
  destruct (Decrease ε Hε) as (c & M & Hc & Step); set (j := Nat.max N M).
  assert (Either : ∀ k, (j <= k)%nat → E k < ε ∨ E k ≤ E j - c * (sum w k - sum w j)).
  { induction 1 as [| k Hk IH]; [lra |]; simpl.
    specialize (Falls k ltac:(lia)); specialize (Step k ltac:(lia)); lra. }
  destruct (Infinite (sum w j + E j / c)) as [K HK].
  exists (Nat.max j K); intros k Hk; destruct (Either k ltac:(lia)); [assumption |].
  pose proof (sum_grows w K k Hw ltac:(lia)).
  assert (c * (E j / c) = E j) by (field; lra); nra.
Qed.
