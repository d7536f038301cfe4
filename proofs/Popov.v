(** * Section 6: Popov's method, with the paper's step sizes or the improved ones

    The paper's results begin at k = 1. The lemmas here are about iteration k + 1, for every k. *)

From Varineq Require Export Convergence Steps.

Lemma from_one (Q : nat → Prop) : (∀ k, Q (S k)) → ∀ k, (1 <= k)%nat → Q k.
Proof. intros H [| k] Hk; [lia | apply H]. Qed.

Section R.
  Context {vi : Problem} {run : Run vi}.

  Lemma R_nonneg k : 0 ≤ R_ k.
  Proof. apply sqrt_pos. Qed.

  Lemma R_square k : R_ (S k) ^ 2 = D (S k) ^ 2 + ‖x (S k) - y k‖ ^ 2.
  Proof. apply pow2_sqrt; positive. Qed.

  (** Lemma B.4 with the exponent p/2. *)
  Lemma R_power k : 2 < p →
    2 * 2 ^^ (- p / 2) * R_ (S k) ^^ p ≤ D (S k) ^^ p + ‖x (S k) - y k‖ ^^ p.
  Proof.
    intros Hp; rewrite (Rmult_comm 2), <- (power_succ 2 _ (1 - p / 2)) by lra.
    rewrite <- !(power_of_square _ (p / 2) p) by (auto using R_nonneg; positive).
    apply power_mean_below; try positive; rewrite R_square; lra.
  Qed.
End R.

#[export] Hint Resolve R_nonneg : signs.

(** ** Any steps *)

Section AnySteps.
  Context {vi : Problem} {run : Run vi}.
  Hypotheses (Set_ : closed_convex) (Method : popov_method).

  Lemma popov_inside k : U (x k) ∧ U (y k).
  Proof.
    destruct Method as (? & ? & Next), k; [auto |]; destruct (Next k) as [Hx Hy].
    split; [rewrite Hx | rewrite Hy]; now apply P_in_U.
  Qed.

  Lemma popov_trial_length k : 0 ≤ γ (S k) → ‖x (S k) - y (S k)‖ ≤ γ (S k) * ‖F (y k)‖.
  Proof.
    intros; rewrite (proj2 (proj2 (proj2 Method) k)); apply P_step_length; auto; apply popov_inside.
  Qed.

  (** Lemma 6.1. With Δ = F(y_{k−1}) − F(y_k), [two_steps] at u = y_k gives
      ‖x_{k+1} − y_k‖² ≤ γ⟨Δ, x_{k+1} − y_k⟩, so that this inner product is at most γ²‖Δ‖². *)
  Theorem popov_lemma k u : (1 <= k)%nat → U u →
    ‖x (S k) - u‖ ^ 2 ≤
      ‖x k - u‖ ^ 2 - ‖x (S k) - y k‖ ^ 2 - ‖x k - y k‖ ^ 2 - 2 * γ k * ⟨F (y k), y k - u⟩
      + 2 * γ k ^ 2 * ‖F (y k) - F (y (pred k))‖ ^ 2.
  Proof.
    intros Hk Hu; destruct k as [| k]; [lia |]; cbn [pred]; pose proof Method as (_ & _ & Next).
    pose proof (λ u Hu, two_steps Set_ _ u _ _ _ _ _ Hu (proj2 (Next k)) (proj1 (Next (S k))))
      as Two.
    pose proof (Two u Hu); pose proof (Two _ (proj2 (popov_inside (S k)))) as AtTrial.
    rewrite (dot_sub_r (y (S k)) (y (S k))) in AtTrial; rewrite (norm_flip (F _)).
    pose proof (product_below_squares (γ (S k)) (F (y k) - F (y (S k))) (x (S (S k)) - y (S k)));
      lra.
  Qed.
End AnySteps.

(** ** Any safe rule *)

Section SafeRule.
  Context {vi : Problem} {run : Run vi}.
  Variable step : R → R → R.
  Hypotheses (Safe : safe_for_popov step) (With : popov_with step).

  Lemma popov_rule k : γ (S k) = step (‖F (y k)‖) (‖x (S k) - y k‖).
  Proof. apply (proj2 With (S k)); lia. Qed.

  Lemma popov_step_capped k : capped (γ (S k)).
  Proof. rewrite popov_rule; apply Safe. Qed.

  Lemma popov_way k : ‖y (S k) - y k‖ ≤ ‖x (S k) - y (S k)‖ + ‖x (S k) - y k‖.
  Proof. rewrite (norm_flip (x (S k)) (y (S k))); apply triangle. Qed.

  Theorem popov_meets_condition : closed_convex → popov_condition.
  Proof.
    intros Set_; refine (from_one _ _); intros k; cbn [pred]; destruct (popov_step_capped k).
    pose proof (popov_trial_length Set_ (proj1 With) k ltac:(lra)); pose proof (popov_way k).
    assert (Share : γ (S k) * ‖F (y (S k)) - F (y k)‖ ≤ 1 / √2 / 2 * ‖y (S k) - y k‖).
    { rewrite popov_rule in *; apply Safe; try apply (popov_inside Set_), With; positive. }
    apply square_le in Share; [| positive]; rewrite theta_is in Share.
    pose proof (f_equal (Rmult (‖y (S k) - y k‖ ^ 2)) sqrt2_square); lra.
  Qed.

  Theorem popov_descends : closed_convex → popov_descent.
  Proof.
    intros Set_ k u Hk [Hu _]; pose proof (popov_lemma Set_ (proj1 With) k u Hk Hu).
    pose proof (popov_meets_condition Set_ k Hk); destruct k as [| k]; [lia |]; cbn [pred] in *.
    pose proof (square_of_sum _ _ _ (norm_nonneg _) (popov_way k)); lra.
  Qed.

  Hypothesis All : assumptions.
  Let Set_ : closed_convex := proj1 (proj2 All).
  Let Solvable : solvable := proj1 (proj2 (proj2 All)).
  Let Sharp : sharp := proj2 (proj2 (proj2 All)).
  Let Hμ : 0 < μ := proj1 (proj2 Sharp).
  Let Triangle k : D k ≤ ‖x k - y k‖ + dist (y k) := dist_triangle Solvable (x k) (y k).

  (** The excess of Convergence.v. *)
  Notation lag := (λ k, ‖x k - y (pred k)‖ ^ 2).

  (** What iteration k + 1 takes away, with g in the place of its step. *)
  Let decrease g k :=
    ‖x (S k) - y k‖ ^ 2 / 2
    + (1 / 2 * ‖x (S k) - y (S k)‖ ^ 2 + 2 * μ * g * dist (y (S k)) ^^ p).

  Lemma popov_sharp_descent g k u : g ≤ γ (S k) → solution u →
    ‖x (S (S k)) - u‖ ^ 2 + ‖x (S (S k)) - y (S k)‖ ^ 2 ≤
      ‖x (S k) - u‖ ^ 2 + ‖x (S k) - y k‖ ^ 2 - decrease g k.
  Proof.
    intros Hg Solves; pose proof (popov_descends Set_ (S k) u ltac:(lia) Solves).
    unfold decrease; cbn [pred] in *.
    assert (g * (μ * dist (y (S k)) ^^ p) ≤ γ (S k) * ⟨F (y (S k)), y (S k) - u⟩); [| lra].
    through (γ (S k) * (μ * dist (y (S k)) ^^ p)); [monotone |]; destruct (popov_step_capped k).
    apply Rmult_le_compat_l, Sharp; [lra | apply (popov_inside Set_), With | exact Solves].
  Qed.

  Lemma popov_decrease g k : g ≤ γ (S k) →
    R_ (S (S k)) ^ 2 ≤ R_ (S k) ^ 2 - ‖x (S k) - y k‖ ^ 2 / 2
                       - (1 / 2 * ‖x (S k) - y (S k)‖ ^ 2 + 2 * μ * g * dist (y (S k)) ^^ p).
  Proof.
    intros Hg; pose proof (P_star_solves Solvable (x (S k))) as Solves.
    pose proof (popov_sharp_descent g k _ Hg Solves).
    pose proof (dist_square_le Solvable (x (S (S k))) _ Solves).
    rewrite !R_square; unfold decrease, D, dist in *; lra.
  Qed.

  Lemma popov_fejer k u : (1 <= k)%nat → solution u →
    ‖x (S k) - u‖ ^ 2 + lag (S k) ≤ ‖x k - u‖ ^ 2 + lag k.
  Proof.
    intros Hk Solves; destruct k as [| k]; [lia |]; cbn [pred]; destruct (popov_step_capped k).
    pose proof (popov_sharp_descent 0 k u ltac:(lra) Solves).
    assert (0 ≤ decrease 0 k) by (unfold decrease; positive); lra.
  Qed.

  Lemma popov_radius k : ‖x (S k) - x_star 1‖ ^ 2 + ‖x (S k) - y k‖ ^ 2 ≤ R_ 1 ^ 2.
  Proof. rewrite R_square; apply (stays_near Solvable lag 1 popov_fejer 1 (S k)); lia. Qed.

  Lemma popov_within_R1 k : (0 ≤ D (S k) ≤ R_ 1) ∧ (0 ≤ ‖x (S k) - y k‖ ≤ R_ 1).
  Proof.
    pose proof (popov_radius k); pose proof (pow2_ge_0 (D (S k)));
      pose proof (pow2_ge_0 (‖x (S k) - y k‖)).
    pose proof (dist_square_le Solvable (x (S k)) (x_star 1) (P_star_solves Solvable _)).
    repeat split; try positive; apply le_of_squares; unfold D in *; positive.
  Qed.

  (** Descent keeps y_k within √2·R₁ of one solution, which bounds n, and keeps d below R₁. *)
  Theorem popov_above_floor d : R_ 1 ≤ d →
    ∀ k, (1 <= k)%nat → 0 < step (C1 (√2 * R_ 1) (x_star 1)) d ≤ γ k.
  Proof.
    intros Hd; refine (from_one _ _); intros k; split; [apply Safe |]; rewrite popov_rule.
    apply Safe; [split; [positive |] | pose proof (popov_within_R1 k); lra].
    apply F_within_radius; [exact All | apply (popov_inside Set_), With |].
    pose proof (square_of_sum _ _ _ (norm_nonneg _) (triangle (y k) (x (S k)) (x_star 1))) as H.
    rewrite (norm_flip (y k) (x (S k))) in H; apply le_of_squares; [positive |].
    pose proof (popov_radius k); pose proof (f_equal (Rmult (R_ 1 ^ 2)) sqrt2_square).
    unfold x_star in *; lra.
  Qed.

  Lemma popov_linear_step g k : p = 2 → g ≤ γ (S k) →
    R_ (S (S k)) ^ 2 ≤ (1 - μ * g) * R_ (S k) ^ 2.
  Proof.
    intros Hp Hg; destruct (popov_step_capped k).
    through ((1 - μ * γ (S k)) * R_ (S k) ^ 2); [| apply Rmult_le_compat_r; [positive | nra]].
    pose proof (popov_decrease _ k (Rle_refl _)) as Decrease; rewrite Hp in Decrease.
    assert (μ * γ (S k) * D (S k) ^ 2 ≤
            1 / 2 * ‖x (S k) - y (S k)‖ ^ 2 + 2 * μ * γ (S k) * dist (y (S k)) ^^ 2).
    { apply decrease_linear; auto; positive. }
    assert (μ * γ (S k) * ‖x (S k) - y k‖ ^ 2 ≤ 1 / 2 * ‖x (S k) - y k‖ ^ 2).
    { apply Rmult_le_compat_r; positive. }
    rewrite (R_square k) in *; lra.
  Qed.

  Theorem popov_linear d : p = 2 → R_ 1 ≤ d → ∀ k, (1 <= k)%nat →
    R_ (S k) ^ 2 ≤ (1 - μ * step (C1 (√2 * R_ 1) (x_star 1)) d) * R_ k ^ 2.
  Proof.
    intros Hp Hd; refine (from_one _ _); intros k.
    apply popov_linear_step, popov_above_floor; auto; lia.
  Qed.

  Theorem popov_exponential : p = 2 → ∀ k least, (∀ j, (1 <= j <= k)%nat → least ≤ γ j) →
    R_ (S k) ^ 2 ≤ R_ 1 ^ 2 * exp (- μ * least * INR k).
  Proof.
    intros Hp k least Least; rewrite <- Ropp_mult_distr_l.
    apply (linear_rate (λ k, R_ (S k) ^ 2)); intros; [positive |].
    apply popov_linear_step, Least; [exact Hp | lia].
  Qed.

  (** The rate holds with each C for which the decrease covers C·D^p and C·‖x_k − y_{k−1}‖^p. *)
  Lemma popov_sublinear C g : 2 < p → 0 ≤ C → (∀ k, g ≤ γ (S k)) →
    (∀ k, C * ‖x (S k) - y k‖ ^^ p ≤ ‖x (S k) - y k‖ ^ 2 / 2) →
    (∀ k, C * D (S k) ^^ p ≤ 1 / 2 * ‖x (S k) - y (S k)‖ ^ 2 + 2 * μ * g * dist (y (S k)) ^^ p) →
    popov_rate C.
  Proof.
    intros Hp HC Floor Lag Distance k.
    apply (steady_sublinear_rate (λ k, R_ (S k)) (C * (2 * 2 ^^ (- p / 2))));
      auto using R_nonneg; try positive.
    intros i; pose proof (popov_decrease g i (Floor i)); specialize (Lag i);
      specialize (Distance i).
    pose proof (Rmult_le_compat_l C _ _ HC (R_power i Hp)); lra.
  Qed.

  Notation floor := (step (C1 (√2 * R_ 1) (x_star 1)) (R_ 1)).
  Let Hfloor : 0 < floor := proj1 (popov_capped step Safe _ _).

  Lemma popov_best_floor k : floor ≤ γ (S k).
  Proof. apply popov_above_floor; [lra | lia]. Qed.

  Theorem popov_tight : 2 < p → popov_rate (tight_constant floor (R_ 1)).
  Proof.
    intros Hp; pose proof (decrease_tight floor (R_ 1) Hp Hμ Hfloor) as Tight.
    apply popov_sublinear with (g := floor); auto using tight_constant_nonneg, popov_best_floor;
      intros k; destruct (popov_within_R1 k) as [HD Hlag].
    - specialize (Tight _ (‖x (S k) - y k‖) 0 Hlag); rewrite power_of_0 in Tight; lra.
    - specialize (Tight _ _ _ HD (norm_nonneg _) (dist_nonneg _) (Triangle _)); lra.
  Qed.

  Lemma popov_trial_near k : (1 <= k)%nat → 1 / 2 * ‖x k - y k‖ ^ 2 ≤ D k ^ 2 + lag k.
  Proof.
    revert k; refine (from_one _ _); intros k.
    pose proof (popov_decrease _ k (popov_best_floor k)) as Decrease.
    assert (0 ≤ R_ (S (S k)) ^ 2 + ‖x (S k) - y k‖ ^ 2 / 2
                + 2 * μ * floor * dist (y (S k)) ^^ p) by positive.
    rewrite (R_square k) in Decrease; cbn [pred]; lra.
  Qed.

  (** While R_k² ≥ ε, one of its two terms is at least ε/2, so R_k² falls by a fixed amount. *)
  Lemma popov_vanishes : vanishes (λ k, D k ^ 2 + lag k).
  Proof.
    apply (decrease_vanishes _ (λ _, 1) 1); [intros; lra | apply constant_infinite_sum | |].
    { intros k Hk; apply (distance_falls Solvable lag 1 popov_fejer k (S k)); lia. }
    intros ε Hε; destruct (decrease_while_far p (ε / 2) (proj1 Sharp)) as (c & Hc & Far); [lra |].
    exists min{ε / 4, 2 * μ * floor * c}, 1%nat; split; [positive |].
    refine (from_one _ _); intros k; cbn [pred]; intros Hk.
    pose proof (popov_decrease _ k (popov_best_floor k)) as Decrease; rewrite !R_square in Decrease.
    set (fall := 1 / 2 * _ + _) in Decrease; assert (0 ≤ fall) by (unfold fall; positive).
    pose proof (Rmin_l (ε / 4) (2 * μ * floor * c));
      pose proof (Rmin_r (ε / 4) (2 * μ * floor * c)).
    destruct (Rle_dec (ε / 2) (D (S k) ^ 2)); [| lra].
    assert (2 * μ * floor * c ≤ fall); [| pose proof (pow2_ge_0 (‖x (S k) - y k‖)); lra].
    assert (4 * μ * floor ≤ 1) by apply Safe; apply (Far (D (S k))); auto; positive.
  Qed.

  Theorem popov_converges : complete → both_converge_to_a_solution.
  Proof.
    intros Complete.
    apply (both_converge Solvable lag 1 (λ _, pow2_ge_0 _) popov_fejer Complete
             popov_vanishes (1 / 2)).
    - lra.
    - exact popov_trial_near.
  Qed.
End SafeRule.

(** ** The paper's rule *)

Lemma R1_below_radius {vi : Problem} {run : Run vi} : R_ 1 ≤ √2 * R_ 1.
Proof. pose proof (R_nonneg 1); pose proof sqrt2_bounds; nra. Qed.

(** The step has the term 1/n, so ‖x_k − y_k‖ ≤ 1. The first term of C₄ covers ‖x_k − y_{k−1}‖, and
    the second covers the distance. *)
Theorem popov_paper_rate : popov_rate_corrected.
Proof.
  intros vi run All Hp With; pose proof All as (Smooth & Set_ & Solvable & _ & Hμ & _).
  pose proof (popov_is_safe Set_ Smooth Hμ) as Safe;
    assert (capped popov_floor) as [] by apply Safe.
  apply (popov_sublinear _ Safe With All) with (g := popov_floor); try positive; intros k.
  - apply (popov_above_floor _ Safe With All _ R1_below_radius); lia.
  - eapply Rle_trans; [apply Rmult_le_compat_r, Rmin_l; positive |].
    replace (2 * R_ 1 ^ 2) with ((√2 * R_ 1) ^ 2) by (pose proof sqrt2_square; nra).
    rewrite (power_of_square _ _ (2 - p)) by positive.
    destruct (popov_within_R1 _ Safe With All k); pose proof R1_below_radius.
    enough ((√2 * R_ 1) ^^ (2 - p) * ‖x (S k) - y k‖ ^^ p ≤ ‖x (S k) - y k‖ ^ 2) by lra.
    apply power_below_square; lra.
  - eapply Rle_trans; [apply Rmult_le_compat_r, Rmin_r; positive |].
    rewrite (power_succ 2 (1 - p)) by lra.
    through (2 * μ * popov_floor * 2 ^^ (1 - p) * D (S k) ^^ p); [lra |].
    apply decrease_sublinear with (ρ := 1); rewrite ?power_of_1; try positive.
    + now apply dist_triangle.
    + eapply Rle_trans; [apply (popov_trial_length Set_ (proj1 With)) |].
      * left; apply (popov_step_capped _ Safe With).
      * rewrite (popov_rule _ With); unfold popov_step.
        destruct Rlt_dec; apply step_times_term; positive || in_max.
Qed.
