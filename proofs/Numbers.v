(** * Real numbers: signs, maxima, powers, and the inequalities of Young and Bernoulli *)

From Coq Require Export Lra Lia Psatz.
From Varineq Require Export Statements.

Lemma power_nonneg a q : 0 ≤ a ^^ q.
Proof. unfold power; destruct Rlt_dec; [left; apply exp_pos | lra]. Qed.

Lemma power_exp a q : 0 < a → a ^^ q = exp (q * ln a).
Proof. unfold power; destruct Rlt_dec; [reflexivity | lra]. Qed.

Lemma power_pos a q : 0 < a → 0 < a ^^ q.
Proof. intros; rewrite power_exp by assumption; apply exp_pos. Qed.

Lemma power_of_0 q : 0 ^^ q = 0.
Proof. unfold power; destruct Rlt_dec; lra. Qed.

(** ** Tactics *)

(** [positive] proves 0 < t or 0 ≤ t from the shape of t. Later files add to its hints. *)
Create HintDb signs.
Ltac positive :=
  first
    [ assumption
    | lazymatch goal with
      | |- 0 ≤ _ ^^ _ => apply power_nonneg
      | |- 0 < _ ^^ _ => apply power_pos; positive
      | |- 0 ≤ _ ^ 2 => apply pow2_ge_0
      | |- 0 < _ ^ _ => apply pow_lt; positive
      | |- 0 ≤ exp _ => left; apply exp_pos
      | |- 0 < exp _ => apply exp_pos
      | |- 0 ≤ sqrt _ => apply sqrt_pos
      | |- 0 < sqrt _ => apply sqrt_lt_R0; positive
      | |- 0 ≤ Rabs _ => apply Rabs_pos
      | |- 0 ≤ INR _ => apply pos_INR
      | |- 0 ≤ _ * _ => apply Rmult_le_pos; positive
      | |- 0 < _ * _ => apply Rmult_lt_0_compat; positive
      | |- 0 ≤ _ / _ => apply Rmult_le_pos; [| left; apply Rinv_0_lt_compat]; positive
      | |- 0 < _ / _ => apply Rdiv_lt_0_compat; positive
      | |- 0 ≤ _ + _ => apply Rplus_le_le_0_compat; positive
      | |- 0 < _ + _ =>
          (apply Rplus_lt_le_0_compat; positive) || (apply Rplus_le_lt_0_compat; positive)
      | |- 0 ≤ Rmin _ _ => apply Rmin_glb; positive
      | |- 0 < Rmin _ _ => apply Rmin_glb_lt; positive
      | |- 0 ≤ Rmax _ _ => apply Rmax_Rle; (left; positive) || (right; positive)
      | |- 0 < Rmax _ _ => eapply Rlt_le_trans; [| apply Rmax_l]; positive
      end
    | solve [auto 2 with signs nocore]
    | lra ].

(** [through a] proves l ≤ r by way of l ≤ a ≤ r. *)
Ltac through a := apply Rle_trans with a.

(** [in_max] proves a ≤ max{…, a, …}. *)
Ltac in_max := first [apply Rle_refl | apply Rmax_Rle; (left; in_max) || (right; in_max)].

(** ** Quotients, squares and exponentials *)

Lemma le_div a b c : 0 < c → a * c ≤ b → a ≤ b / c.
Proof.
  intros; apply Rmult_le_reg_r with c; [| replace (b / c * c) with b by (field; lra)]; lra.
Qed.

Lemma div_le a b c : 0 < c → a ≤ b * c → a / c ≤ b.
Proof.
  intros; apply Rmult_le_reg_r with c; [| replace (a / c * c) with a by (field; lra)]; lra.
Qed.

Lemma div_antitone a b c : 0 ≤ a → 0 < b → b ≤ c → a / c ≤ a / b.
Proof. intros; apply Rmult_le_compat_l, Rinv_le_contravar; assumption. Qed.

(** A step 1/M is at most 1/a for each term a of the maximum M. *)
Lemma step_times_term M a : 0 < M → a ≤ M → 1 / M * a ≤ 1.
Proof. intros; replace (1 / M * a) with (a / M) by (field; lra); apply div_le; lra. Qed.

Lemma square_le a b : 0 ≤ a → a ≤ b → a ^ 2 ≤ b ^ 2.
Proof. nra. Qed.

Lemma le_of_squares a b : 0 ≤ b → a ^ 2 ≤ b ^ 2 → a ≤ b.
Proof. nra. Qed.

Lemma square_of_sum a b c : 0 ≤ c → c ≤ a + b → c ^ 2 ≤ 2 * a ^ 2 + 2 * b ^ 2.
Proof. intros H0 H; pose proof (square_le _ _ H0 H); pose proof (pow2_ge_0 (a - b)); lra. Qed.

Lemma sqrt2_square : √2 * √2 = 2.
Proof. apply sqrt_sqrt; lra. Qed.

Lemma sqrt2_bounds : 1 < √2 < 2.
Proof. pose proof sqrt2_square; pose proof (sqrt_pos 2); nra. Qed.

Lemma exp_le a b : a ≤ b → exp a ≤ exp b.
Proof. intros [H | ->]; [left; apply exp_increasing, H | lra]. Qed.

Lemma exp_tangent a b : exp a * (1 + (b - a)) ≤ exp b.
Proof.
  replace (exp b) with (exp a * exp (b - a)) by (rewrite <- exp_plus; f_equal; ring).
  apply Rmult_le_compat_l; [positive | apply exp_ineq1_le].
Qed.

Lemma le_in_the_limit a b c : 0 ≤ c → (∀ ε, 0 < ε → a ≤ b + c * ε) → a ≤ b.
Proof.
  intros Hc H; apply le_epsilon; intros ε Hε.
  assert (c * (ε / (c + 1)) ≤ ε) by (unfold Rdiv; rewrite <- Rmult_assoc; apply div_le; lra).
  specialize (H (ε / (c + 1)) ltac:(positive)); lra.
Qed.

Lemma large_nat a : ∃ k, a < INR k.
Proof.
  exists (Z.abs_nat (up a)); rewrite INR_IZR_INZ, Zabs2Nat.id_abs.
  apply Rlt_le_trans with (IZR (up a)); [apply archimed | apply IZR_le; lia].
Qed.

(** ** The laws of powers *)

Lemma power_of_1 q : 1 ^^ q = 1.
Proof. rewrite power_exp, ln_1, Rmult_0_r by lra; apply exp_0. Qed.

Lemma power_1 a : 0 ≤ a → a ^^ 1 = a.
Proof. intros [H | <-]; [rewrite power_exp, Rmult_1_l, exp_ln | rewrite power_of_0]; auto. Qed.

Lemma power_0 a : 0 < a → a ^^ 0 = 1.
Proof. intros; rewrite power_exp, Rmult_0_l by assumption; apply exp_0. Qed.

(** The next two take the new exponent as an argument, which saves a rewriting at each use. *)
Lemma power_add a q r s : q + r = s → a ^^ q * a ^^ r = a ^^ s.
Proof. intros <-; unfold power; destruct Rlt_dec; [rewrite <- exp_plus; f_equal |]; ring. Qed.

Lemma power_power a q r s : q * r = s → (a ^^ q) ^^ r = a ^^ s.
Proof.
  intros <-; unfold power at 2 3; destruct Rlt_dec; [| apply power_of_0].
  rewrite power_exp, ln_exp by positive; f_equal; ring.
Qed.

Lemma power_inverse a q r : 0 ≤ a → q * r = 1 → (a ^^ q) ^^ r = a.
Proof. intros Ha H; rewrite (power_power _ _ _ _ H); apply power_1, Ha. Qed.

Lemma power_cancel a q r : 0 < a → q + r = 0 → a ^^ q * a ^^ r = 1.
Proof. intros Ha H; rewrite (power_add _ _ _ _ H); apply power_0, Ha. Qed.

Lemma power_succ a q s : 0 ≤ a → q + 1 = s → a ^^ s = a ^^ q * a.
Proof. intros Ha H; rewrite <- (power_add _ _ _ _ H), power_1; auto. Qed.

Lemma power_2 a : 0 ≤ a → a ^^ 2 = a ^ 2.
Proof. intros; rewrite (power_succ a 1), power_1 by lra; ring. Qed.

Lemma power_split a q : 0 ≤ a → a ^^ q = a ^^ (q - 2) * a ^ 2.
Proof. intros; rewrite <- power_2 by assumption; symmetry; apply power_add; ring. Qed.

Lemma power_of_square a q s : 0 ≤ a → 2 * q = s → (a ^ 2) ^^ q = a ^^ s.
Proof. intros; rewrite <- power_2 by assumption; now apply power_power. Qed.

Lemma power_mul a b q : 0 ≤ a → 0 ≤ b → (a * b) ^^ q = a ^^ q * b ^^ q.
Proof.
  intros [Ha | <-]; [| rewrite Rmult_0_l, power_of_0; lra].
  intros [Hb | <-]; [| rewrite Rmult_0_r, power_of_0; lra].
  rewrite !power_exp, ln_mult, <- exp_plus by positive; f_equal; ring.
Qed.

Lemma power_div a b q : 0 ≤ a → 0 < b → (a / b) ^^ q = a ^^ q / b ^^ q.
Proof.
  intros Ha Hb; pose proof (power_pos b q Hb).
  replace a with (a / b * b) at 2 by (field; lra).
  rewrite (power_mul (a / b)) by positive; field; lra.
Qed.

Lemma power_opp a q r : 0 < a → q + r = 0 → a ^^ r = 1 / a ^^ q.
Proof.
  intros Ha H; pose proof (power_pos a q Ha).
  rewrite <- (power_cancel a q r Ha H); field; lra.
Qed.

Lemma power_lt a b q : 0 < q → 0 ≤ a → a < b → a ^^ q < b ^^ q.
Proof.
  intros Hq [Ha | <-] H; [| rewrite power_of_0; positive].
  rewrite !power_exp by lra; apply exp_increasing, Rmult_lt_compat_l, ln_increasing; assumption.
Qed.

Lemma power_le a b q : 0 ≤ q → a ≤ b → a ^^ q ≤ b ^^ q.
Proof.
  intros Hq [H | ->]; [| lra]; unfold power at 1; destruct Rlt_dec; [| positive].
  rewrite power_exp by lra; apply exp_le, Rmult_le_compat_l; [| left; apply ln_increasing]; auto.
Qed.

Lemma power_le_inv a b q : 0 < q → 0 ≤ b → a ^^ q ≤ b ^^ q → a ≤ b.
Proof. intros Hq Hb H; apply Rnot_lt_le; intros L; apply (power_lt _ _ q) in L; lra. Qed.

Lemma power_le_exponent a q r : 1 ≤ a → q ≤ r → a ^^ q ≤ a ^^ r.
Proof.
  intros [Ha | <-] H; [| rewrite !power_of_1; lra].
  pose proof (ln_increasing 1 a ltac:(lra) Ha) as L; rewrite ln_1 in L.
  rewrite !power_exp by lra; apply exp_le; nra.
Qed.

Lemma power_ge_1 a q : 1 ≤ a → 0 ≤ q → 1 ≤ a ^^ q.
Proof. intros; rewrite <- (power_of_1 q); now apply power_le. Qed.

Lemma power_le_1 a q : a ≤ 1 → 0 ≤ q → a ^^ q ≤ 1.
Proof. intros; rewrite <- (power_of_1 q); now apply power_le. Qed.

Lemma power_le_base a q : 1 ≤ a → q ≤ 1 → a ^^ q ≤ a.
Proof. intros; rewrite <- (power_1 a) at 2 by lra; now apply power_le_exponent. Qed.

(** [monotone] proves l ≤ r for two terms of one shape, by comparing their parts. *)
Ltac monotone :=
  first
    [ apply Rle_refl
    | assumption
    | lazymatch goal with
      | |- _ + _ ≤ _ + _ => apply Rplus_le_compat; monotone
      | |- ?a * _ ≤ ?a * _ => apply Rmult_le_compat_l; [positive | monotone]
      | |- _ * ?a ≤ _ * ?a => apply Rmult_le_compat_r; [positive | monotone]
      | |- _ * _ ≤ _ * _ => apply Rmult_le_compat; [positive | positive | monotone | monotone]
      | |- _ / ?a ≤ _ / ?a =>
          apply Rmult_le_compat_r; [left; apply Rinv_0_lt_compat; positive | monotone]
      | |- ?a / _ ≤ ?a / _ => apply div_antitone; [positive | positive | monotone]
      | |- _ ^^ ?q ≤ _ ^^ ?q => apply power_le; [positive | monotone]
      | |- _ ^ 2 ≤ _ ^ 2 => apply square_le; [positive | monotone]
      | |- exp _ ≤ exp _ => apply exp_le; monotone
      | |- Rmax _ _ ≤ Rmax _ _ =>
          apply Rmax_lub; apply Rmax_Rle; [left | right]; monotone
      | |- _ ≤ Rmax _ _ => in_max
      | |- Rmin _ _ ≤ _ => apply Rmin_l || apply Rmin_r
      end
    | lra ].

(** ** Convexity

    All of it comes from the fact that exp lies above its tangents. *)

Lemma bernoulli z q : 0 < z → 0 ≤ q → 1 + (q + 1) * (z - 1) ≤ z ^^ q * z.
Proof.
  intros Hz Hq; rewrite power_exp by assumption.
  pose proof (exp_tangent (ln z) 0) as Hln; rewrite exp_ln, exp_0 in Hln by assumption.
  pose proof (exp_ineq1_le (q * ln z)); nra.
Qed.

(** For q ≥ 1, the power t^q lies above its tangent at a. *)
Lemma power_tangent a b q : 0 ≤ a → 0 ≤ b → 1 ≤ q → a ^^ q + q * a ^^ (q - 1) * (b - a) ≤ b ^^ q.
Proof.
  intros [Ha | <-] Hb Hq; [| rewrite !power_of_0; pose proof (power_nonneg b q); lra].
  rewrite (power_succ a (q - 1) q) by lra.
  destruct Hb as [Hb | <-].
  - pose proof (bernoulli (b / a) (q - 1) ltac:(positive) ltac:(lra)) as B.
    pose proof (power_pos a (q - 1) Ha).
    rewrite power_div in B by lra; rewrite (power_succ b (q - 1) q) by lra.
    apply (Rmult_le_compat_l (a ^^ (q - 1) * a)) in B; [| positive].
    eapply Rle_trans; [| eapply Rle_trans; [exact B |]]; right; field; lra.
  - rewrite power_of_0; assert (0 ≤ (q - 1) * a ^^ (q - 1) * a) by positive; lra.
Qed.

Lemma young a b θ : 0 ≤ a → 0 ≤ b → 0 < θ < 1 → a * b ^^ θ ≤ θ * b + (1 - θ) * a ^^ (1 / (1 - θ)).
Proof.
  intros Ha Hb Hθ.
  assert (Hq : 1 ≤ 1 / (1 - θ)) by (apply le_div; lra).
  pose proof (power_tangent (b ^^ (1 - θ)) a _ ltac:(positive) Ha Hq) as T.
  rewrite power_inverse, (power_power b _ _ θ) in T by (assumption || (field; lra)).
  apply (Rmult_le_compat_l (1 - θ)) in T; [| lra].
  pose proof (power_add b θ (1 - θ) 1 ltac:(ring)) as E; rewrite power_1 in E by assumption.
  replace ((1 - θ) * (b + _)) with ((1 - θ) * b + b ^^ θ * (a - b ^^ (1 - θ))) in T
    by (field; lra).
  lra.
Qed.

(** Lemma B.4 with a weight w. Add the tangent inequalities at the weighted mean. *)
Lemma weighted_power_mean a b w q : 0 ≤ a → 0 ≤ b → 0 < w → 1 ≤ q →
  (a + b) ^^ q ≤ (1 + w) ^^ (q - 1) * (a ^^ q / w ^^ (q - 1) + b ^^ q).
Proof.
  intros Ha Hb Hw Hq; set (m := (a + b) / (1 + w)).
  assert (Hm : 0 ≤ m) by (unfold m; positive).
  assert (E : a + b = (1 + w) * m) by (unfold m; field; lra).
  pose proof (power_tangent m (a / w) q Hm ltac:(positive) Hq) as Ta.
  pose proof (power_tangent m b q Hm Hb Hq) as Tb.
  pose proof (power_pos w (q - 1) Hw).
  rewrite E, power_mul, (power_succ (1 + w) (q - 1) q), Rmult_assoc by lra.
  apply Rmult_le_compat_l; [positive |].
  replace (a ^^ q / _) with (w * (a / w) ^^ q)
    by (rewrite power_div, (power_succ w (q - 1) q) by lra; field; lra).
  apply (Rmult_le_compat_l w) in Ta; [| lra].
  assert (Z : q * m ^^ (q - 1) * (w * (a / w - m) + (b - m)) = 0) by (unfold m; field; lra).
  lra.
Qed.

Lemma power_mean a b c q : 0 ≤ a → 0 ≤ b → c ≤ a + b → 1 ≤ q →
  c ^^ q ≤ 2 ^^ (q - 1) * (a ^^ q + b ^^ q).
Proof.
  intros Ha Hb Hc Hq; through ((a + b) ^^ q); [monotone |].
  pose proof (weighted_power_mean a b 1 q Ha Hb ltac:(lra) Hq) as H.
  rewrite power_of_1 in H; replace (1 + 1) with 2 in H; lra.
Qed.

(** The same, with the factor on the other side. *)
Lemma power_mean_below a b c q : 0 ≤ a → 0 ≤ b → c ≤ a + b → 1 ≤ q →
  2 ^^ (1 - q) * c ^^ q ≤ a ^^ q + b ^^ q.
Proof.
  intros; through (2 ^^ (1 - q) * (2 ^^ (q - 1) * (a ^^ q + b ^^ q))).
  - apply Rmult_le_compat_l; [positive | now apply power_mean].
  - rewrite <- Rmult_assoc, power_cancel; lra.
Qed.

(** For q ≤ 1, each of a and b has at least its share of (a + b)^q. *)
Lemma power_subadditive a b q : 0 ≤ a → 0 ≤ b → q ≤ 1 → (a + b) ^^ q ≤ a ^^ q + b ^^ q.
Proof.
  intros Ha Hb Hq.
  assert (Share : ∀ c, 0 ≤ c ≤ a + b → (a + b) ^^ (q - 1) * c ≤ c ^^ q).
  { intros c [[Hc | <-] Hs]; [| rewrite power_of_0; lra].
    rewrite (power_succ c (q - 1) q), !(power_opp _ (1 - q) (q - 1)) by lra; monotone. }
  rewrite (power_succ (a + b) (q - 1) q) by lra.
  pose proof (Share a ltac:(lra)); pose proof (Share b ltac:(lra)); lra.
Qed.

Theorem any_power_mean : power_mean_corrected.
Proof.
  intros a b q Ha Hb Hq; destruct (Rle_dec 1 q).
  - through (2 ^^ (q - 1) * (a ^^ q + b ^^ q)); [apply power_mean; lra | monotone].
  - through (1 * (a ^^ q + b ^^ q)); [rewrite Rmult_1_l; apply power_subadditive; lra | monotone].
Qed.

(** Lemma B.4 with the exponent 1/q, solved for the sum of powers. *)
Lemma power_concave a b q : 0 ≤ a → 0 ≤ b → 0 < q ≤ 1 →
  a ^^ q + b ^^ q ≤ 2 ^^ (1 - q) * (a + b) ^^ q.
Proof.
  intros Ha Hb Hq; apply (power_le_inv _ _ (1 / q)); try positive.
  rewrite power_mul, (power_power 2 _ _ (1 / q - 1)), (power_inverse (a + b))
    by (positive || (field; lra)).
  rewrite <- (power_inverse a q (1 / q)), <- (power_inverse b q (1 / q)) at 2
    by (assumption || (field; lra)).
  apply power_mean; try positive; apply le_div; lra.
Qed.

(** If t ≤ ρ, a square is at least a multiple of the higher power. *)
Lemma power_below_square t ρ q : 0 ≤ t ≤ ρ → 2 ≤ q → ρ ^^ (2 - q) * t ^^ q ≤ t ^ 2.
Proof.
  intros [[Ht | <-] Hρ] Hq; [| rewrite power_of_0; lra].
  rewrite (power_split t q) by lra.
  through (ρ ^^ (2 - q) * (ρ ^^ (q - 2) * t ^ 2)); [monotone |].
  rewrite <- Rmult_assoc, power_cancel; lra.
Qed.
